"""Trips from a list of rows or from a square matrix."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gis_loader.counts import parse_counts, readings
from gis_loader.errors import InputError
from gis_loader.files import MAX_PAIRS
from gis_loader.sheets import Row, Sheet, read_sheets
from gis_loader.values import Filter, as_text, column_key, find_column, kept_rows, key

HEADER_SEARCH_ROWS = 50
_LABEL_SEARCH_COLUMNS = 5
_TOTAL = re.compile(
    r"(sub|grand? )?tota(l|le|les|ls|ux)\b.*|(row|column) totals?|sum(s|a|as|me)?|all|todos|gesamt|[\u03c3\u2211]"
)
_NO_TRIPS = ("", "-", "\u2013", "\u2014")


class Trip(NamedTuple):
    """Trips between two zones, as they are written at a row of the file."""

    row: int
    origin: str
    destination: str
    trips: float


@dataclass(frozen=True)
class TripSource:
    """A trips file and how to read it. Without `origin` and `destination` it is a matrix."""

    path: Path
    origin: str | None = None
    destination: str | None = None
    count: str | None = None
    keep: Filter = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def read_trips(source: TripSource, zone_ids: Sequence[str] = ()) -> list[Trip]:
    """The rows or cells with trips. `zone_ids` only help to tell the file's encoding."""
    named = [source.origin or "", source.destination or "", source.count or "", *source.keep]
    kept_values = [str(value) for values in source.keep.values() for value in values]
    sheets = read_sheets(source.path, source.sheet, source.encoding, [*named, *kept_values, *zone_ids])
    fitting = [sheet for sheet in sheets if (_header(sheet, source) if source.origin else matrix_corner(sheet))]
    if len(fitting) > 1:
        places = "; ".join(sheet.place.removeprefix(f"{source.path}, ") for sheet in fitting)
        raise InputError(f"{source.path} has trips on several sheets ({places}). Under [trips], set `sheet`.")
    trips = (_from_list if source.origin else _from_matrix)((fitting or sheets)[0], source)
    if len(trips) > MAX_PAIRS:
        raise InputError(f"{source.path} has {len(trips):,} rows or cells with trips, past {MAX_PAIRS:,}. Merge zones.")
    return trips


def _header(sheet: Sheet, source: TripSource) -> Row | None:
    wanted = {column_key(source.origin), column_key(source.destination)}
    return next((row for row in sheet.rows[:HEADER_SEARCH_ROWS] if wanted <= set(map(column_key, row.cells))), None)


def likely_header(sheet: Sheet) -> Row:
    """The first of the fullest rows near the top: a title has fewer cells."""
    return max(sheet.rows[:HEADER_SEARCH_ROWS], key=lambda row: sum(cell != "" for cell in row.cells))


def _from_list(sheet: Sheet, source: TripSource) -> list[Trip]:
    header = _header(sheet, source) or likely_header(sheet)
    names = [as_text(cell) for cell in header.cells]
    origin, destination = (find_column(name or "", names, sheet.place) for name in (source.origin, source.destination))
    rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
    for row in rows:
        if any(cell != "" for cell in row.cells[len(names) :]):
            raise InputError(
                f"{sheet.place}, row {row.number}: {len(row.cells)} fields under a header of {len(names)}. "
                "Put quotes around values that hold the separator, such as a decimal comma."
            )
    rows = [row for row in rows if not _is_summary(row, origin, destination)]
    tested = {name: find_column(name, names, sheet.place) for name in source.keep}
    columns = {name: [row.at(column) for row in rows] for name, column in tested.items()}
    rows = [rows[index] for index in kept_rows(columns, source.keep, len(rows), source.path)]
    counts = [1.0] * len(rows)
    if source.count:
        column = find_column(source.count, names, sheet.place)
        cells = [row.at(column) for row in rows]
        counts = parse_counts(cells, source.decimal, lambda i: f"{sheet.place}, row {rows[i].number}, {names[column]}")
        if len(rows) > 1 and rows[-1].at(origin) == rows[-1].at(destination) == "" and _adds_up([list(counts)]):
            counts[-1] = 0
    return [
        Trip(row.number, as_text(row.at(origin)), as_text(row.at(destination)), count)
        for row, count in zip(rows, counts, strict=True)
        if count > 0
    ]


def _is_summary(row: Row, origin: int, destination: int) -> bool:
    """Whether a row is a total or a note: the word stands for an end or heads a row that lacks one, or it is prose."""
    if row.at(origin) != "" and row.at(destination) != "":
        return _is_total(row.at(origin)) or _is_total(row.at(destination))
    filled = [as_text(cell) for cell in row.cells if cell != ""]
    return _is_total(filled[0]) or _is_total(filled[0].rpartition(" ")[2]) or (len(filled) == 1 and " " in filled[0])


def _is_total(label: object) -> bool:
    return bool(_TOTAL.fullmatch(key(label).rstrip(":")))


def matrix_corner(sheet: Sheet) -> tuple[int, int] | None:
    """The row of destinations and the column of origins: the two that have most labels in common."""
    best, corner = 0, None
    for column in range(_LABEL_SEARCH_COLUMNS):
        last_row_with = {key(row.at(column)): index for index, row in enumerate(sheet.rows) if row.at(column) != ""}
        for index, row in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
            labels = {key(cell) for cell in row.cells[column + 1 :] if cell != "" and not _is_total(cell)}
            shared = sum(last_row_with.get(label, -1) > index for label in labels)
            # On a tie the column further right wins: the one before it numbers the rows.
            if (
                shared > 1
                and 2 * shared >= len(labels)
                and (shared > best or (shared == best and corner and index == corner[0]))
            ):
                best, corner = shared, (index, column)
    # In a list, zone ids repeat down the column, and a row of data can pass for a header.
    if corner and len(sheet.rows) - corner[0] > 2 * len(sheet.rows[corner[0]].cells) + 5:
        return None
    return corner


def _from_matrix(sheet: Sheet, source: TripSource) -> list[Trip]:
    corner = matrix_corner(sheet)
    above = sheet.rows[corner[0] - 1] if corner and corner[0] else None
    if corner is None or (above and _names_columns(above, sheet.rows[corner[0]], corner[1])):
        raise InputError(
            f"{sheet.place} is not a square matrix: no row repeats the zone ids of a column. "
            "If it lists trips row by row, set `origin` and `destination` under [trips]."
        )
    header, label = sheet.rows[corner[0]], corner[1]
    rows = [row for row in sheet.rows[corner[0] + 1 :] if any(cell != "" for cell in row.cells[label + 1 :])]
    rows = [row for row in rows if not _is_total(row.at(label))]
    columns = [
        column
        for column in range(label + 1, max([0, *(len(row.cells) for row in rows)]))
        if not _is_total(header.at(column))
    ]
    columns = [column for column in columns if header.at(column) != "" or any(row.at(column) != "" for row in rows)]
    _drop_margins(header, label, rows, columns)
    _refuse_a_second_matrix(sheet, label, rows)
    cells = [(row, column) for row in rows for column in columns if row.at(column) not in _NO_TRIPS]

    def place(index: int) -> str:
        return f"{sheet.place}, row {cells[index][0].number}, column {cells[index][1] + 1}"

    counts = parse_counts([row.at(column) for row, column in cells], source.decimal, place)
    trips = []
    for index, ((row, column), count) in enumerate(zip(cells, counts, strict=True)):
        if count > 0 and "" in (row.at(label), header.at(column)):
            raise InputError(f"{place(index)}: this value has no zone beside or above it. Label it, or remove it.")
        if count > 0:
            trips.append(Trip(row.number, as_text(row.at(label)), as_text(header.at(column)), count))
    return trips


def _drop_margins(header: Row, label: int, rows: list[Row], columns: list[int]) -> None:
    """Remove a last row or column that is no zone of the other side, and holds the sums of the rest."""
    origins = {key(row.at(label)) for row in rows} - {""}
    destinations = {key(header.at(column)) for column in columns} - {""}
    by_column = [[row.at(column) for row in rows] for column in columns if key(header.at(column)) in origins]
    by_row = [[row.at(column) for column in columns] for row in rows if key(row.at(label)) in destinations]
    if by_column and key(rows[-1].at(label)) not in destinations and _adds_up(by_column):
        rows.pop()
    if by_row and key(header.at(columns[-1])) not in origins and _adds_up(by_row):
        columns.pop()


def _refuse_a_second_matrix(sheet: Sheet, label: int, rows: list[Row]) -> None:
    first_row: dict[str, int] = {}
    for row in rows:
        if (zone := as_text(row.at(label))) and first_row.setdefault(zone, row.number) != row.number:
            raise InputError(
                f"{sheet.place}, row {row.number}: the origin {zone!r} is on row {first_row[zone]} too. "
                "Keep one matrix on a sheet, with one row for each zone."
            )


def _names_columns(above: Row, header: Row, label: int) -> bool:
    """Whether what looked like a matrix's header is the first row of a list, under the list's own header."""
    filled = [[cell != "" for cell in row.cells] for row in (above, header)]
    return all(filled[0]) and filled[0] == filled[1] and bool(readings(header.at(label)))


def _adds_up(lines: list[list[object]]) -> bool:
    """Whether the last cell of every line is the sum of the others, under either decimal mark."""
    for mark in ".,":
        values = [[0.0 if cell in _NO_TRIPS else readings(cell).get(mark, math.nan) for cell in line] for line in lines]
        if all(math.isclose(sum(line[:-1]), line[-1], rel_tol=1e-3, abs_tol=0.5) for line in values):
            return True
    return False
