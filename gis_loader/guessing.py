"""Finds which columns hold what, for `init`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from gis_loader.errors import InputError
from gis_loader.layers import Layer
from gis_loader.tables.counts import Numbers, both_readings, coordinates, readings
from gis_loader.tables.features import EASTING, LATITUDE, LONGITUDE, NORTHING, named
from gis_loader.tables.rows import Row, Sheet
from gis_loader.trips.columns import Columns, count_columns, direction, sampled_columns
from gis_loader.trips.matrices import matrix_corner
from gis_loader.values import column_key, key, sample

LEAST_MATCH = 0.2
_MOST_CLASSES, _LINES_A_STREET = 30, 20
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


def street_name_column(streets: Layer) -> str | None:
    """The column of words with most different values, or better, one that is also called a name."""

    def score(name: str) -> tuple[bool, int]:
        words = column_key(name)
        return bool(_NAME.search(words)) and not _CLASS.search(words), len(set(streets.columns[name]))

    def could_be_names(name: str) -> bool:
        """A few values that each cover many streets are classes."""
        is_called_so, distinct = score(name)
        if _CLASS.search(column_key(name)):
            return False
        return is_called_so or distinct > min(_MOST_CLASSES, len(streets.features) / _LINES_A_STREET)

    wordy = [
        name
        for name, values in streets.columns.items()
        if 2 * sum(any(letter.isalpha() for letter in value) for value in values) > sum(map(bool, values))
    ]
    return max(filter(could_be_names, wordy), key=score, default=None)


def matrix_zones(place: object, labels: Sequence[object], zones: Layer) -> TripColumns:
    """The zones' id column that shares most values with a matrix's labels."""
    keys = list(map(key, labels))
    ids = _ids_by_column(zones)
    return _best(place, zones, [(_fit(keys, ids[name]), TripColumns(name, _share(keys, ids[name]))) for name in ids])


def trip_columns(sheet: Sheet, zones: Layer) -> TripColumns:
    """The zones' id column and the trips' columns that share most values with it."""
    header = sheet.likely_header()
    corner = matrix_corner(sheet)
    if corner and (len(corner.header.cells) > 3 or corner.header.at(0) == "" or not readings(corner.header.at(0))):  # noqa: PLR2004
        return matrix_zones(sheet.place, [row.at(corner.column) for row in sheet.below(corner.header.number)], zones)
    ids = _ids_by_column(zones)
    has_header = not any(sum(key(cell) in known for cell in header.cells) > 1 for known in ids.values())
    columns = sampled_columns(sheet, header if has_header else Row(header.number - 1, range(1, len(header.cells) + 1)))
    keys = {name: [key(cell) for cell in cells if cell != ""] for name, cells in columns.items()}
    guesses = []
    for zone_id, known in ids.items():
        # A column called origin beats one that only happens to hold small numbers. So do the first two, unnamed.
        lead = {name: direction(name) if has_header else name in {"1", "2"} for name in keys}
        fit = {name: _fit(cells, known) for name, cells in keys.items()}
        ends = sorted(fit, key=lambda name: -fit[name] * (3 if lead[name] else 1))[:2]
        if len(ends) > 1:
            origin, destination = sorted(ends, key=lambda name: (direction(name), list(columns).index(name)))
            matched = _share(keys[origin] + keys[destination], known)
            guesses.append((min(map(fit.__getitem__, ends)), TripColumns(zone_id, matched, origin, destination)))
    best = _best(sheet.place, zones, guesses)
    counts = count_columns(columns, [str(best.origin), str(best.destination)], apart=_apart(columns, best, zones))
    return replace(best, counts=counts.likely, doubted=counts.doubted, header=has_header)


def _apart(columns: Columns, guess: TripColumns, zones: Layer) -> Numbers:
    """The distance between each row's zones, in their own unit."""
    centres = dict(zip(map(key, zones.columns[str(guess.zone_id)]), shapely.centroid(zones.geometries), strict=True))
    origins = [centres.get(key(cell)) for cell in columns[str(guess.origin)]]
    destinations = [centres.get(key(cell)) for cell in columns[str(guess.destination)]]
    return np.asarray(shapely.distance(origins, destinations), np.float64)


def located_columns(sheet: Sheet, bounds: Sequence[float] | None) -> TripColumns | None:
    """The four columns that place both ends, as x then y. `bounds` in degrees tell them apart where names do not."""
    columns = sampled_columns(sheet, sheet.likely_header())
    axes = [[named(axis, columns) for axis in pair] for pair in ((LONGITUDE, LATITUDE), (EASTING, NORTHING))]
    if bounds is not None:
        middle = {
            name: _middle(cells) for name, cells in columns.items() if any(value % 1 for value in _numbers(cells[:100]))
        }
        inside = [
            [name for name in middle if bounds[axis] - 0.5 <= middle[name] <= bounds[axis + 2] + 0.5] for axis in (0, 1)
        ]
        # Values outrank names, which may be swapped.
        axes.insert(0, inside)
    for across, up in axes:
        if len({*across, *up}) == len(across) + len(up) and len(across) == len(up) == len(("origin", "destination")):
            origin, destination = zip(*(sorted(names, key=direction) for names in (across, up)), strict=True)
            counts = count_columns(columns, [*across, *up], located=True)
            return TripColumns(None, 1.0, origin, destination, counts.likely, doubted=counts.doubted)
    return None


def _numbers(cells: Sequence[object]) -> list[float]:
    values = coordinates(both_readings(cells))
    return list(values[np.isfinite(values)].tolist())


def _middle(cells: Sequence[object]) -> float:
    return float(np.median(_numbers(cells)))


def _ids_by_column(zones: Layer) -> dict[str, set[str]]:
    return {name: set(map(key, values)) - {""} for name, values in zones.columns.items()}


def _best(place: object, zones: Layer, guesses: list[tuple[float, TripColumns]]) -> TripColumns:
    best = max(guesses, key=lambda guess: (guess[0], bool(_ID.search(column_key(guess[1].zone_id)))), default=None)
    if best is None or best[1].matched < LEAST_MATCH:
        raise InputError(
            f"No column of {zones.path} ({sample(zones.columns)}) holds the zone ids that {place} uses. "
            "Check that the two files belong together, or write the study file by hand."
        )
    return best[1]


def _share(values: Sequence[str], ids: set[str]) -> float:
    return sum(value in ids for value in values) / max(len(values), 1)


def _fit(values: Sequence[str], ids: set[str]) -> float:
    """High for a column whose values are zones, and many different ones."""
    return _share(values, ids) * len(ids.intersection(values))
