"""Finds which columns hold what, for `init`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from gis_loader.errors import InputError
from gis_loader.layers import Layer
from gis_loader.tables.counts import Numbers, both_readings, coordinates, readings
from gis_loader.tables.names import EASTING, LATITUDE, LONGITUDE, NORTHING, named
from gis_loader.tables.rows import Row, Sheet
from gis_loader.trips.columns import Columns, direction, sampled_columns
from gis_loader.trips.corners import matrix_corner
from gis_loader.trips.count_columns import count_columns
from gis_loader.values import column_key, key, sample
from translation import _

# A trips file belongs with a layer of zones if at least this share of its ends are among them.
LEAST_MATCH = 0.2
# A column holds classes of streets, and not names, if it has few values and each covers many lines.
_MOST_CLASSES = 30
_LINES_A_STREET = 20
# A list has an origin, a destination and a count. Three numbers in a row are more likely that than a matrix's header.
_LIST_COLUMNS = 3
# A column that is called origin or destination fits this many times better than its values alone show.
_NAMED_END_FACTOR = 3
# Coordinates may lie this far beyond the streets.
_MARGIN_DEG = 0.5
_SAMPLED_CELLS = 100
_ENDS = ("origin", "destination")
_NAME = re.compile(r"name|navn|naam|nom|calle|street|rua|via")
_CLASS = re.compile(r"type|tipo|class|clase|kind|categ|surface|highway")
_ID = re.compile(r"zon|zat|taz|cod")


@dataclass(frozen=True)
class TripColumns:
    """A guess. Without `origin` the file is a matrix. `matched` is the share of trip ends that are zones.

    `doubted` has the columns that were not taken for `counts`, with the reason.
    """

    zone_id: str | None
    matched: float
    origin: str | Sequence[str] | None = None
    destination: str | Sequence[str] | None = None
    counts: Sequence[str] = ()
    header: bool = True
    doubted: Mapping[str, str] = field(default_factory=dict)


class _Scored(NamedTuple):
    """A guess, and how well it fits."""

    fit: float
    guess: TripColumns


def street_name_column(streets: Layer) -> str | None:
    """The column of words that is called a name, or else the one with most different values."""
    most_classes = min(_MOST_CLASSES, len(streets.features) / _LINES_A_STREET)

    scores = {}
    for name, values in streets.columns.items():
        if _CLASS.search(column_key(name)) or not _holds_words(values):
            continue
        is_called_a_name = bool(_NAME.search(column_key(name)))
        distinct = len(set(values))
        if is_called_a_name or distinct > most_classes:
            scores[name] = (is_called_a_name, distinct)
    return max(scores, key=scores.__getitem__, default=None)


def _holds_words(values: Sequence[str]) -> bool:
    """Whether most of the values that are filled have a letter."""
    with_letters = sum(any(letter.isalpha() for letter in value) for value in values)
    return with_letters > sum(map(bool, values)) / 2


def matrix_zones(place: object, labels: Sequence[object], zones: Layer) -> TripColumns:
    """The zones' id column that shares most values with a matrix's labels. `place` names the matrix in a message."""
    keys = list(map(key, labels))
    guesses = [
        _Scored(_fit(keys, ids), TripColumns(name, _share(keys, ids))) for name, ids in _ids_by_column(zones).items()
    ]
    return _best(place, zones, guesses)


def trip_columns(sheet: Sheet, zones: Layer) -> TripColumns:
    """The zones' id column and the trips' columns that share most values with it."""
    labels = _matrix_labels(sheet)
    if labels is not None:
        return matrix_zones(sheet.place, labels, zones)

    ids_by_column = _ids_by_column(zones)
    header = sheet.likely_header()
    # A first row with two zone ids in it is a row of trips.
    has_header = not any(sum(key(cell) in ids for cell in header.cells) > 1 for ids in ids_by_column.values())
    if not has_header:
        header = Row(header.number - 1, range(1, len(header.cells) + 1))

    columns = sampled_columns(sheet, header)
    keys = {name: [key(cell) for cell in cells if cell != ""] for name, cells in columns.items()}
    # A column called origin beats one that only happens to hold small numbers. So do the first two, unnamed.
    favoured = {name for name in keys if direction(name)} if has_header else {"1", "2"}
    guesses = [_end_columns(keys, favoured, name, ids) for name, ids in ids_by_column.items() if len(keys) > 1]
    best = _best(sheet.place, zones, guesses)

    counts = count_columns(columns, [str(best.origin), str(best.destination)], apart=_apart(columns, best, zones))
    return replace(best, counts=counts.likely, doubted=counts.doubted, header=has_header)


def _matrix_labels(sheet: Sheet) -> list[object] | None:
    """The origins of a sheet, if it is a matrix."""
    corner = matrix_corner(sheet)
    if corner is None:
        return None
    if len(corner.header.cells) <= _LIST_COLUMNS and readings(corner.header.at(0)):
        return None
    return [row.at(corner.column) for row in sheet.below(corner.header.number)]


def _end_columns(keys: dict[str, list[str]], favoured: set[str], zone_id: str, ids: set[str]) -> _Scored:
    """The two columns whose `keys` best fit the `ids` in one column of the zones."""
    fits = {name: _fit(cells, ids) for name, cells in keys.items()}
    ranks = {name: fit * _NAMED_END_FACTOR if name in favoured else fit for name, fit in fits.items()}
    ends = sorted(ranks, key=ranks.__getitem__, reverse=True)[: len(_ENDS)]

    # Where the names do not say which is the origin, it is the first.
    origin, destination = sorted(ends, key=lambda name: (direction(name), list(keys).index(name)))
    matched = _share(keys[origin] + keys[destination], ids)
    return _Scored(min(fits[origin], fits[destination]), TripColumns(zone_id, matched, origin, destination))


def _apart(columns: Columns, guess: TripColumns, zones: Layer) -> Numbers:
    """The distance between each row's zones, in their own unit."""
    centres = dict(zip(map(key, zones.columns[str(guess.zone_id)]), shapely.centroid(zones.geometries), strict=True))
    origins = [centres.get(key(cell)) for cell in columns[str(guess.origin)]]
    destinations = [centres.get(key(cell)) for cell in columns[str(guess.destination)]]
    return np.asarray(shapely.distance(origins, destinations), np.float64)


def located_columns(sheet: Sheet, bounds: Sequence[float] | None) -> TripColumns | None:
    """The four columns that place both ends of each trip, if there are such.

    Args:
        sheet: A list of trips.
        bounds: The west, south, east and north of the streets in degrees, or None to go by the names alone.
    """
    columns = sampled_columns(sheet, sheet.likely_header())
    choices = [
        (named(LONGITUDE, columns), named(LATITUDE, columns)),
        (named(EASTING, columns), named(NORTHING, columns)),
    ]
    if bounds is not None:
        # Values outrank names, which may be swapped.
        choices.insert(0, _columns_within(columns, bounds))

    for x_names, y_names in choices:
        if len(x_names) == len(y_names) == len(_ENDS) and set(x_names).isdisjoint(y_names):
            origin_x, destination_x = sorted(x_names, key=direction)
            origin_y, destination_y = sorted(y_names, key=direction)
            counts = count_columns(columns, [*x_names, *y_names], located=True)
            return TripColumns(
                None, 1.0, (origin_x, origin_y), (destination_x, destination_y), counts.likely, doubted=counts.doubted
            )
    return None


def _columns_within(columns: Columns, bounds: Sequence[float]) -> tuple[list[str], list[str]]:
    """The columns of fractions whose median could be a longitude of the streets, and those that could be a latitude."""
    west, south, east, north = bounds
    medians = {
        name: float(np.median(_numbers(cells)))
        for name, cells in columns.items()
        if any(value % 1 for value in _numbers(cells[:_SAMPLED_CELLS]))
    }
    x_names = [name for name, median in medians.items() if west - _MARGIN_DEG <= median <= east + _MARGIN_DEG]
    y_names = [name for name, median in medians.items() if south - _MARGIN_DEG <= median <= north + _MARGIN_DEG]
    return x_names, y_names


def _numbers(cells: Sequence[object]) -> list[float]:
    values = coordinates(both_readings(cells))
    return list(values[np.isfinite(values)].tolist())


def _ids_by_column(zones: Layer) -> dict[str, set[str]]:
    return {name: set(map(key, values)) - {""} for name, values in zones.columns.items()}


def _best(place: object, zones: Layer, guesses: list[_Scored]) -> TripColumns:
    """The guess that fits best. Of equals, it is one whose column is called a zone or a code."""
    best = max(guesses, key=lambda each: (each.fit, bool(_ID.search(column_key(each.guess.zone_id)))), default=None)
    if best is None or best.guess.matched < LEAST_MATCH:
        message = _(
            "No column of {zones} ({columns}) holds the zone ids that {trips} uses. "
            "Check that the two files belong together, or write the study file by hand."
        )
        raise InputError(message.format(zones=zones.path, columns=sample(zones.columns), trips=place))
    return best.guess


def _share(values: Sequence[str], ids: set[str]) -> float:
    return sum(value in ids for value in values) / max(len(values), 1)


def _fit(values: Sequence[str], ids: set[str]) -> float:
    """A score that is high for a column whose values are zones, and many different ones."""
    return _share(values, ids) * len(ids.intersection(values))
