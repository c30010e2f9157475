"""Finds the columns of a counts file, and whether a layer of points is one, for `init`."""

import re
from typing import NamedTuple

import numpy as np

from gis_loader.counts.layout import YEAR, is_direction_name
from gis_loader.layers import Layer
from gis_loader.tables.dates import holds_dates
from gis_loader.tables.features import is_table
from gis_loader.tables.names import EASTING, LATITUDE, LONGITUDE, NORTHING, named, words_of
from gis_loader.tables.people import read_people

_BICYCLES = re.compile(r"bike|cycl|cykl|cykel|sykk|bici|ciclis|\bvelo|fahrrad|\brad|fiets|rider|aadb|pyor")
_DAILY = re.compile(r"aad[tb]|\badt\b|\bdtv\b|\b[it][mp]da?\b|\btmja?\b|daily|diari|per day")
_COUNTED = re.compile(
    r"count(?!r?y)|volum|conte[oi]|aforo|comptage|contag|za?e?hl|telling|t(ae|\xe6)lling|trafi|traffic"
)
_ANY_AMOUNT = re.compile(r"total|\bsum|mean|average|\bavg|flow|value")
_NO_RIDERS = re.compile(
    r"\b(f?id|no|nr|num|number|code|zip|year|aar|ano|jahr|month|hour|type|pct|percent|share|speed|lanes|z)\b|id$|^#$"
    r"|dock|capacity|avail|rack|stand|slot|parking|motor|elev|height"
)
_RESIDENTS = re.compile(r"\bpop|\bpob|resident|habitant|einwohn|inwoner|bevolk|befolk|morador|household|\bjobs|employ")
_OTHER_TRAFFIC = re.compile(r"\b(cars?|bus|trucks?|peds?)\b|pedestrian|vehic|peaton")
_CALLED_NAME = re.compile(r"na[mv]n?e?\b|naam|nom|location|ubicaci|street|calle|site|station|standort|descri")
# Counts differ between sites more than measurements and codes do.
_LEAST_SPREAD = 3
_SAMPLED_ROWS = 5000


class CountGuess(NamedTuple):
    """The columns of riders, and others that could be. `is_named` if names alone say that the file has counts."""

    riders: list[str]
    others: list[str]
    name: str | None
    is_named: bool


def guess_counts(layer: Layer) -> CountGuess | None:
    """The likeliest columns, if any could hold counted riders."""
    amounts = _amounts(layer)
    file_says_so = bool(_COUNTED.search(words_of(layer.path.stem)))
    if not amounts:
        return None

    def rank(name: str) -> tuple[bool, ...]:
        signs = (_BICYCLES, _DAILY, _COUNTED, YEAR, _ANY_AMOUNT)
        return (not named(_OTHER_TRAFFIC, [name]), *(bool(named(sign, [name])) for sign in signs))

    ranked = sorted(amounts, key=lambda name: (rank(name), not is_direction_name(name)), reverse=True)
    best = ranked[0]
    count = _siblings(best, [name for name in amounts if rank(name) == rank(best)])

    name = _name_column(layer)
    says_riders = bool(named(_BICYCLES, [best]) or named(_DAILY, [best])) or (
        len(count) > 1 and is_direction_name(best)
    )
    # Cells of a grid have a "count" too, but no names.
    says_counted = bool(name and named(_COUNTED, [best]))
    has_residents = bool(named(_RESIDENTS, amounts))
    is_named = not has_residents and (file_says_so or says_riders or says_counted)
    counted = amounts[best][amounts[best] > 0]
    if not is_named and (has_residents or counted.max() < _LEAST_SPREAD * counted.min()):
        return None
    return CountGuess(count, [other for other in ranked if other not in count], name, is_named)


def _amounts(layer: Layer) -> dict[str, np.ndarray]:
    """The columns of numbers that are no ids, dates or coordinates."""
    no_riders = {name for sign in (_NO_RIDERS, LONGITUDE, LATITUDE) for name in named(sign, layer.columns)}
    no_riders |= {name for name in layer.columns if any(axis.fullmatch(words_of(name)) for axis in (EASTING, NORTHING))}
    amounts = {}
    for name, cells in layer.columns.items():
        if name in no_riders or holds_dates(cells):
            continue
        people = read_people(cells[:: 1 + len(cells) // _SAMPLED_ROWS], typed=not is_table(layer.path))
        values = people.counts[~people.unknown]
        is_serial = len(values) > _LEAST_SPREAD and (np.diff(values) == 1).all()
        if 2 * np.isfinite(values).sum() > len(values) and np.nanmax(values) > 0 and not is_serial:
            amounts[name] = values
    return amounts


def _siblings(best: str, alike: list[str]) -> list[str]:
    """A column with those that are the same in other years, or in the other direction."""
    if is_direction_name(best):
        return list(filter(is_direction_name, alike))
    if holds_dates([best]):
        return [name for name in alike if holds_dates([name])]
    return [name for name in alike if YEAR.sub("", name) == YEAR.sub("", best)]


def _name_column(layer: Layer) -> str | None:
    """The column of words that is called a name, or else has the most different values."""
    wordy = [
        name
        for name, cells in layer.columns.items()
        if 2 * sum(bool(re.search(r"[^\W\d]{2}", cell)) and "://" not in cell for cell in set(cells)) > len(set(cells))
    ]
    return max(wordy, key=lambda name: (bool(named(_CALLED_NAME, [name])), len(set(layer.columns[name]))), default=None)
