"""Finds which columns hold what, by their values first and their names second."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from gis_loader.counts import readings
from gis_loader.errors import InputError
from gis_loader.layers import Layer
from gis_loader.sheets import Sheet
from gis_loader.trips import likely_header, matrix_corner
from gis_loader.values import as_text, column_key, key, sample

SAMPLED_ROWS = 20_000
LEAST_MATCH = 0.2
_ORIGIN = re.compile(r"orig|from|desde|source|start|sal[ei]d|^o($| )")
_DESTINATION = re.compile(r"dest|hasta|target|lleg|^(to|end|d)($| )")
_COUNT = re.compile(r"trips|viajes|count\b|flow|flujo|demand|weight|peso|pond|factor|expan|cantidad|volum|^(n|total)$")
_MEASURE = re.compile(r"dist|km|metr|meter|length|largo|time|tiempo|minut|\bmin\b|hour|hora|dura|cost|speed|veloc")
_NAME = re.compile(r"name|nom|calle|street|rua|via")
_ID = re.compile(r"zon|zat|taz|cod")


@dataclass(frozen=True)
class TripColumns:
    """A guess. Without `origin` the file is a matrix. `matched` is the share of trip ends that are zones."""

    zone_id: str
    matched: float
    origin: str | None = None
    destination: str | None = None
    count: str | None = None


def street_name_column(streets: Layer) -> str | None:
    """The column of words with most different values, or better, one that is also called a name."""

    def score(name: str) -> tuple[bool, int]:
        return bool(_NAME.search(column_key(name))), len(set(streets.columns[name]))

    wordy = [
        name
        for name, values in streets.columns.items()
        if 2 * sum(any(letter.isalpha() for letter in value) for value in values) > sum(map(bool, values))
    ]
    return max(wordy, key=score, default=None)


def trip_columns(sheet: Sheet, zones: Layer) -> TripColumns:
    """The zones' id column and the trips' columns that share most values with it."""
    header = likely_header(sheet)
    rows = [row for row in sheet.rows if row.number > header.number][:SAMPLED_ROWS]
    columns = {as_text(name): [row.at(index) for row in rows] for index, name in enumerate(header.cells) if name != ""}
    keys = {name: [key(cell) for cell in cells if cell != ""] for name, cells in columns.items()}
    corner = matrix_corner(sheet)
    labels = [key(row.at(corner[1])) for row in sheet.rows[corner[0] + 1 :]] if corner else []
    guesses = []
    for zone_id, values in zones.columns.items():
        ids = set(map(key, values)) - {""}
        fit = {name: _fit(cells, ids) for name, cells in keys.items()}
        # A column called origin beats one that only happens to hold small numbers.
        ends = sorted(
            fit,
            key=lambda name: (
                -fit[name] * (3 if _ORIGIN.search(column_key(name)) or _DESTINATION.search(column_key(name)) else 1)
            ),
        )[:2]
        named_well = bool(_ID.search(column_key(zone_id)))
        if corner:
            guesses.append((_fit(labels, ids), named_well, TripColumns(zone_id, _share(labels, ids))))
        elif len(ends) == 2:  # noqa: PLR2004
            origin, destination = sorted(ends, key=lambda name: (_direction(name), list(columns).index(name)))
            count = _count_column({name: cells for name, cells in columns.items() if name not in ends})
            matched = _share(keys[origin] + keys[destination], ids)
            guesses.append(
                (min(fit[name] for name in ends), named_well, TripColumns(zone_id, matched, origin, destination, count))
            )
    best = max(guesses, key=lambda guess: guess[:2], default=None)
    if best is None or best[2].matched < LEAST_MATCH:
        raise InputError(
            f"No column of {zones.path} ({sample(zones.columns)}) holds the zone ids that {sheet.place} uses. "
            "Check that the two files belong together, or write the study file by hand."
        )
    return best[2]


def _share(values: Sequence[str], ids: set[str]) -> float:
    return sum(value in ids for value in values) / max(len(values), 1)


def _fit(values: Sequence[str], ids: set[str]) -> float:
    """High for a column whose values are zones, and many different ones."""
    return _share(values, ids) * len(ids.intersection(values))


def _direction(name: str) -> int:
    return bool(_DESTINATION.search(column_key(name))) - bool(_ORIGIN.search(column_key(name)))


def _count_column(columns: dict[str, list[object]]) -> str | None:
    """A column of numbers: one named for a count, else the fractional one with most values, else the only one."""
    numbers = {}
    for name, cells in columns.items():
        values = [min(readings(cell).values(), default=-1) for cell in set(cells)]
        if values and min(values) >= 0 and not _MEASURE.search(column_key(name)):
            numbers[name] = values
    named = [name for name in numbers if _COUNT.search(column_key(name))]
    weights = [name for name, values in numbers.items() if 2 * sum(value % 1 > 0 for value in values) > len(values)]
    only = [name for name in numbers if len(numbers) == 1 and not re.search(r"\bf?id\b|mod", column_key(name))]
    return max(named or weights or only, key=lambda name: len(numbers[name]), default=None)
