"""Finds the columns of a counts file, and whether a layer of points is one, for `init`."""

import re
from typing import NamedTuple

import numpy as np

from gis_loader.counts.layout import YEAR, is_direction_name
from gis_loader.layers import Layer
from gis_loader.tables.counts import Numbers
from gis_loader.tables.dates import holds_dates
from gis_loader.tables.features import is_table
from gis_loader.tables.names import EASTING, LATITUDE, LONGITUDE, NORTHING, has_word, named, words_of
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
_LEAST_SERIAL_ROWS = 4
_SAMPLED_ROWS = 5000
# What speaks for a column of riders, the weightiest first.
_SIGNS_OF_RIDERS = (_BICYCLES, _DAILY, _COUNTED, YEAR, _ANY_AMOUNT)


class CountGuess(NamedTuple):
    """What a layer of counts seems to hold.

    Attributes:
        riders: The columns of riders. Several are directions, days or years.
        others: Other columns that could be.
        name: The column of the sites' names, if there is one.
        is_named: Whether names alone say that the file has counts.
    """

    riders: list[str]
    others: list[str]
    name: str | None
    is_named: bool


def guess_counts(layer: Layer) -> CountGuess | None:
    """The likeliest columns, if any could hold counted riders."""
    amounts = _amounts(layer)
    if not amounts:
        return None

    ranked = sorted(amounts, key=lambda name: (_merits(name), not is_direction_name(name)), reverse=True)
    best = ranked[0]
    riders = _siblings(best, [name for name in amounts if _merits(name) == _merits(best)])
    name_column = _name_column(layer)

    # A layer with residents is zones, whatever else it counts.
    if named(_RESIDENTS, amounts):
        return None

    file_says_so = has_word(_COUNTED, layer.path.stem)
    says_riders = has_word(_BICYCLES, best) or has_word(_DAILY, best)
    has_directions = len(riders) > 1 and is_direction_name(best)
    # Cells of a grid have a "count" too, but no names.
    says_counted = bool(name_column) and has_word(_COUNTED, best)
    is_named = file_says_so or says_riders or has_directions or says_counted

    counted = amounts[best][amounts[best] > 0]
    if not is_named and counted.max() < _LEAST_SPREAD * counted.min():
        return None
    return CountGuess(riders, [name for name in ranked if name not in riders], name_column, is_named)


def _merits(name: str) -> tuple[bool, ...]:
    """How well a name suits a column of riders, for sorting."""
    return (not has_word(_OTHER_TRAFFIC, name), *(has_word(sign, name) for sign in _SIGNS_OF_RIDERS))


def _amounts(layer: Layer) -> dict[str, Numbers]:
    """The columns of numbers that are no ids, dates or coordinates, with a sample of their values."""
    amounts = {}
    for name, cells in layer.columns.items():
        if _is_named_otherwise(name) or holds_dates(cells):
            continue
        stride = 1 + len(cells) // _SAMPLED_ROWS
        people = read_people(cells[::stride], typed=not is_table(layer.path))
        values = people.counts[~people.unknown]

        holds_numbers = np.isfinite(values).sum() > len(values) / 2
        is_serial = len(values) >= _LEAST_SERIAL_ROWS and (np.diff(values) == 1).all()
        if holds_numbers and np.nanmax(values) > 0 and not is_serial:
            amounts[name] = values
    return amounts


def _is_named_otherwise(name: str) -> bool:
    """A column that is called just "north" is a coordinate, but "riders north" is a direction."""
    is_an_axis = any(axis.fullmatch(words_of(name)) for axis in (EASTING, NORTHING))
    return is_an_axis or any(has_word(sign, name) for sign in (_NO_RIDERS, LONGITUDE, LATITUDE))


def _siblings(best: str, alike: list[str]) -> list[str]:
    """A column with those that are the same in other years, or in the other direction."""
    if is_direction_name(best):
        return list(filter(is_direction_name, alike))
    if holds_dates([best]):
        return [name for name in alike if holds_dates([name])]
    return [name for name in alike if YEAR.sub("", name) == YEAR.sub("", best)]


def _name_column(layer: Layer) -> str | None:
    """The column of words that is called a name, or else has the most different values."""
    distinct = {name: set(cells) for name, cells in layer.columns.items()}
    with_words = [name for name, cells in distinct.items() if sum(map(_is_words, cells)) > len(cells) / 2]
    return max(with_words, key=lambda name: (has_word(_CALLED_NAME, name), len(distinct[name])), default=None)


def _is_words(cell: str) -> bool:
    """Whether a cell has two letters in a row, and is no web address."""
    return bool(re.search(r"[^\W\d]{2}", cell)) and "://" not in cell
