"""Which of the zones' columns count residents and which jobs, by their values and their names, for `init`."""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from gis_loader.layers import Layer
from gis_loader.tables.counts import Numbers
from gis_loader.tables.features import is_table
from gis_loader.tables.names import named, words_of
from gis_loader.tables.people import read_people
from translation import _

# In English, Spanish, Portuguese, French, Italian, German and Dutch.
_RESIDENTS = re.compile(
    r"popul|popol|pop(?![a-z])|^pop|pobl|\bpob|resident(?!i)|h?abitant|inhab|\bhab\b|einw|\bewz?\b|bevolk|bewohner"
    r"|inwoner|\binw\b|bewoner|morador|person|pessoa|people"
)
_JOBS = re.compile(
    r"job|employ|emple|empreg|emploi|work|trabaj|trabalh|travail|addetti|arbeit|beschaftig|beschaeftig|arbeid"
    r"|\bbanen\b|werk|attract|atracc"
)
_NO_JOBS = re.compile(
    r"unemp|desemp|desocup|chom|arbeitslos|werklo|jobless|seek|sans emploi|\b(not|no|non|sin|sem)\b|network|netwerk"
    r"|working age|\bage\b|edad"
)
_PLACES_OF_WORK = re.compile(
    r"jobs|workplace|employment|empleos|empregos|emplois|puestos|postos|platze|plaetze|plaatsen|banen|attract"
)
_RATIO = re.compile(
    r"dens|dicht|km ?2|sq ?(km|mi)|\b(ha|per|por|par|pro|je|rate|ratio|p)\b(?! tot)|pct|perc|porc|pourc|prozent|%|share"
    r"|tasa|taxa|taux|quote|anteil|aandeel|mean|avg|average|medi[aeo]|moyen|gemidd|durchschn|index|indice|growth|change"
)
_GROUP = re.compile(
    r"wom[ae]n|male|\bm[ae]n\b|\bfem|\bmasc|mujer|hombre|varon|mulher|homens|homme|frauen|manner|maenner|weibl|mannl"
    r"|vrouw|mannen|\b[fmhw]\b|child|youth|elder|senior|adult|under|over|aged?\b|foreign|ausland|extranj|etrang|employ"
    r"|work|activ|\d ?(-|to|a|bis)? \d|(?<!\d)\d\d ?(\+|plus|mas|p\b)"
)
_TOTAL = re.compile(r"tot|gesamt|\ball\b|ensemble")
_BARE_TOTAL = re.compile(r"^(tot|total|totaal|totale|gesamt|insgesamt)$")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
# Fewer zones than this cannot show that a column is a density.
_LEAST_ZONES = 4
# The share by which a rounded density may differ from the exact one.
_ROUNDING = 0.03
# Zones whose areas differ by less than this share are a grid, on which any count looks like a density.
_SAME_AREA = 5 * _ROUNDING
# A column that adds up to less than this share of another is a part of it, whatever its name says.
_PART_SHARE = 2 / 3


class Candidates(NamedTuple):
    """The column to use, if any fits; the others whose names suggest it; and why the choice is unsure, if it is."""

    best: str | None
    others: list[str]
    doubt: str | None = None


def census_columns(zones: Layer) -> tuple[Candidates, Candidates]:
    """The candidates for residents, and those for jobs."""
    numbers = _counts_of_people(zones)
    shares = {name for name, counts in numbers.items() if counts.max() <= 1 and not _are_whole(counts)}
    ratios = {*named(_RATIO, numbers), *_densities(numbers, shapely.area(zones.geometries)), *shares}

    places_of_work = named(_PLACES_OF_WORK, numbers)
    people = [name for name in named(_RESIDENTS, numbers) if name not in places_of_work]
    people += named(_BARE_TOTAL, numbers)
    residents = _ranked(people, numbers, unfit=ratios, partial=set(named(_GROUP, people)))

    jobs = [name for name in named(_JOBS, numbers) if name != residents.best]
    # People who work are often counted where they live.
    workers = set(jobs) - set(places_of_work)
    return residents, _ranked(jobs, numbers, unfit=ratios | set(named(_NO_JOBS, jobs)), partial=workers)


def _counts_of_people(zones: Layer) -> dict[str, Numbers]:
    """The columns that are named for people or jobs and hold mostly numbers, with 0 in their other cells."""
    numbers = {}
    for name, cells in zones.columns.items():
        if any(pattern.search(words_of(name)) for pattern in (_RESIDENTS, _JOBS, _NO_JOBS, _BARE_TOTAL)):
            counts = read_people(cells, typed=not is_table(zones.path)).counts
            if np.nansum(counts) > 0 and np.isnan(counts).sum() < len(counts) / 2:
                numbers[name] = np.nan_to_num(counts)
    return numbers


def _ranked(names: list[str], numbers: dict[str, Numbers], unfit: set[str], partial: set[str]) -> Candidates:
    """The best of some columns. Those that are `unfit` are never chosen, and the `partial` only for want of others."""
    fit = [name for name in names if name not in unfit]
    if not fit:
        return Candidates(None, names)
    largest_sum = max((numbers[name].sum() for name in fit if _are_whole(numbers[name])), default=0)

    def merits(name: str) -> tuple[float, ...]:
        """What speaks for a column, the weightiest first."""
        year = _YEAR.search(words_of(name))
        return (
            name not in partial,
            numbers[name].sum() > _PART_SHARE * largest_sum,
            _are_whole(numbers[name]),
            bool(_TOTAL.search(words_of(name))),
            int(year[0]) if year else 0,
            numbers[name].sum(),
        )

    best = max(fit, key=merits)
    doubt = None
    if best in partial:
        doubt = _("it may count only some people, or count them elsewhere")
    elif _BARE_TOTAL.search(words_of(best)):
        doubt = _("its name does not say what it counts")
    return Candidates(best, [name for name in names if name != best], doubt)


def _are_whole(values: Numbers) -> bool:
    return not (values % 1).any()


def _densities(numbers: dict[str, Numbers], areas: Numbers) -> set[str]:
    """The columns that are another one divided by the zone's area, in any unit."""
    found = set()
    for pair in combinations(numbers, 2):
        known = (numbers[pair[0]] > 0) & (numbers[pair[1]] > 0) & (areas > 0)
        if known.sum() < _LEAST_ZONES or _is_constant(areas[known], _SAME_AREA):
            continue
        for density, count in (pair, pair[::-1]):
            if _is_constant(numbers[density][known] * areas[known] / numbers[count][known], _ROUNDING):
                found.add(density)
    return found


def _is_constant(values: Numbers, tolerance: float) -> bool:
    """Whether three quarters of the values differ from the median by no more than a share."""
    return bool(np.quantile(np.abs(values / np.median(values) - 1), 0.75) <= tolerance)
