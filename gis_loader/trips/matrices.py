"""Trips in a square table, read by its labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gis_loader.errors import InputError
from gis_loader.tables.counts import DASHES, Numbers, both_readings, decided_counts, readings
from gis_loader.tables.rows import Row, Sheet
from gis_loader.trips.source import TripSource, check_cells, matrix_trips
from gis_loader.values import as_text, is_total, key

_LABEL_SEARCH_COLUMNS = 5
_NO_TRIPS = {"", *DASHES}
# Names and totals lie among this many rows or columns at each edge.
_MARGIN = 3


class Corner(NamedTuple):
    """The row of destinations, each above its column, and the column of origins."""

    header: Row
    column: int


def matrix_corner(sheet: Sheet) -> Corner | None:
    """The row and the column that have most labels in common."""
    # In a list, zone ids repeat down the column, and a row of data can pass for a header.
    most_rows = 2 * max(len(row.cells) for row in sheet.head) + 5 + len(sheet.head)
    left = []
    for row in sheet.scan():
        left.append(Row(row.number, row.cells[:_LABEL_SEARCH_COLUMNS]))
        if len(left) > most_rows:
            return None
    best, corner = 0, None
    for column in range(_LABEL_SEARCH_COLUMNS):
        last_row_with = {key(row.at(column)): row.number for row in left if row.at(column) != ""}
        for row in sheet.head:
            labels = {key(cell) for cell in set(row.cells[column + 1 :])} - {""}
            shared = sum(last_row_with.get(label, -1) > row.number for label in labels)
            # R leaves out the corner, so that every label stands one column too far left.
            first = key(row.at(0))
            shifted = (
                column == 0
                and first not in labels
                and last_row_with.get(first, -1) > row.number
                and not is_total(first)
            )
            shared += shifted
            # On a tie the column further right wins: the one before it numbers the rows.
            tie = shared == best and corner is not None and row.number == corner.header.number
            if shared > 1 and 2 * shared >= len(labels) and (shared > best or tie):
                best, corner = shared, Corner(Row(row.number, ["", *row.cells]) if shifted else row, column)
    if corner and sum(row.number >= corner.header.number for row in left) > 2 * len(corner.header.cells) + 5:
        return None
    above = [row for row in sheet.head if corner and row.number < corner.header.number]
    return None if corner and above and _names_columns(above[-1], corner) else corner


def read_matrix(sheet: Sheet, source: TripSource, zone_ids: Sequence[str]) -> pd.DataFrame:
    """The cells with trips."""
    check_cells(sheet.place, (min(sheet.size, width := len(sheet.likely_header().cells)) - 1) * (width - 1))
    corner, zones = matrix_corner(sheet), set(map(key, zone_ids))
    if corner is None:
        raise InputError(
            f"{sheet.place} is not a square matrix with labels: no row repeats the zone ids of a column. Label its "
            f"rows "
            "and columns, or if it lists trips row by row, set `origin` and `destination` under [trips]."
        )
    numbers, origins, values = _cells(sheet, corner)
    first = corner.column + 1
    destinations = [as_text(corner.header.at(first + column)) for column in range(values.shape[1])]
    _refuse_if_unlabelled(sheet, corner, values.shape[:2], {*map(key, origins)}, zones)
    rows, columns = _without_margins(values, origins, destinations, zones)
    _refuse_a_second_matrix(sheet, [(numbers[row], origins[row]) for row in rows])
    values = values[np.ix_(rows, columns)]

    def describe(index: int) -> tuple[str, object]:
        number, column = numbers[rows[index // len(columns)]], first + columns[index % len(columns)]
        return f"{sheet.place}, row {number}, column {column + 1}", sheet.cell(number, column)

    counts = decided_counts(values.reshape(-1, 2), source.decimal, describe).reshape(len(rows), len(columns))
    origins, destinations = [origins[row] for row in rows], [destinations[column] for column in columns]
    unlabelled = np.logical_or.outer([not label for label in origins], [not label for label in destinations])
    for index in np.flatnonzero(unlabelled & (counts > 0))[:1]:
        raise InputError(
            f"{describe(int(index))[0]}: this value has no zone beside or above it. Label it, or remove it."
        )
    return matrix_trips(counts, origins, destinations, [numbers[row] for row in rows])


def _cells(sheet: Sheet, corner: Corner) -> tuple[list[int], list[str], Numbers]:
    """The rows' numbers and labels, and both readings of their cells."""
    numbers, labels, lines = [], [], []
    for row in sheet.below(corner.header.number):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row.cells[corner.column + 1 :]]
        if any(cell != "" for cell in cells):
            numbers.append(row.number)
            labels.append(as_text(row.at(corner.column)))
            lines.append(both_readings(["0" if cell in _NO_TRIPS else cell for cell in cells]))
    values = np.zeros((len(lines), max(map(len, lines), default=0), 2))
    for filled, line in zip(values, lines, strict=True):
        filled[: len(line)] = line
    return numbers, labels, values


def _without_margins(
    values: Numbers, origins: list[str], destinations: list[str], zones: set[str]
) -> tuple[list[int], list[int]]:
    """The rows and columns that are neither totals nor names. A label that the zones have is a zone."""
    keys = [list(map(key, labels)) for labels in (origins, destinations)]
    zones = (
        zones
        if zones.intersection(keys[0])
        else {label for label in set(keys[0]) & set(keys[1]) if not is_total(label)}
    )
    zones = zones - {""}
    known = [np.array([label in zones for label in labels], np.bool_) for labels in keys]
    kept = [
        is_zone | ~np.array(list(map(is_total, labels)), np.bool_) for is_zone, labels in zip(known, keys, strict=True)
    ]
    for side, lines in enumerate((values, values.swapaxes(0, 1))):
        edges = [line for line in range(len(lines)) if min(line, len(lines) - 1 - line) < _MARGIN]
        for line in edges[::-1]:
            if kept[side][line] and not known[side][line]:
                kept[side][line] = False
                cells = lines[line, known[1 - side]]
                names = keys[side][line] not in keys[1 - side] or not keys[side][line]
                names &= np.isnan(cells).all(axis=1).sum() * 2 > len(cells)
                sums = (np.nansum(lines[among][:, known[1 - side]], axis=0) for among in (kept[side], known[side]))
                kept[side][line] = not (names or any(_same(cells, total) for total in sums))
    return np.flatnonzero(kept[0]).tolist(), np.flatnonzero(kept[1]).tolist()


def _same(cells: Numbers, sums: Numbers) -> bool:
    """Whether the cells are the sums, but for rounding, under either decimal mark."""
    return bool(len(cells) and sums.any() and np.isclose(cells, sums, rtol=1e-3, atol=0.5).all(axis=0).any())


def _refuse_if_unlabelled(
    sheet: Sheet, corner: Corner, shape: tuple[int, ...], origins: set[str], zones: set[str]
) -> None:
    """The first row and column of a bare, symmetric matrix look just like labels."""
    bare = corner.column == 0 and readings(corner.header.at(0)) and shape[0] == shape[1]
    if bare and zones and (shape[0] + 1 == len(zones) or 2 * len(origins & zones) < len(origins)):
        raise InputError(
            f"{sheet.place}, row {corner.header.number}: this matrix seems to have no labels. Put the zone ids above "
            f"its "
            "columns and beside its rows. If they are there, empty the cell in the corner."
        )


def _refuse_a_second_matrix(sheet: Sheet, rows: list[tuple[int, str]]) -> None:
    first_row: dict[str, int] = {}
    for number, zone in rows:
        if zone and first_row.setdefault(zone, number) != number:
            raise InputError(
                f"{sheet.place}, row {number}: the origin {zone!r} is on row {first_row[zone]} too. "
                "Keep one matrix on a sheet, with one row for each zone."
            )


def _names_columns(above: Row, corner: Corner) -> bool:
    """Whether what looked like a matrix's header is the first row of a list, under the list's own header."""
    full = len(above.filled()) == len(above.cells) == len(corner.header.filled())
    return full and bool(readings(corner.header.at(corner.header.filled()[0] if corner.column == 0 else corner.column)))
