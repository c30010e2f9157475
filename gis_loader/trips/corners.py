"""Finds where a matrix starts on a sheet, and so tells a matrix from a list."""

from typing import NamedTuple

from gis_loader.tables.counts import readings
from gis_loader.tables.rows import Row, Sheet
from gis_loader.values import is_total, key

_LABEL_SEARCH_COLUMNS = 5
# Totals and notes may come on top of a matrix's rows.
_SPARE_ROWS = 5


class Corner(NamedTuple):
    """The row of destinations, each above its column, and the column of origins."""

    header: Row
    column: int


def matrix_corner(sheet: Sheet) -> Corner | None:
    """The row and the column that have most labels in common, if the sheet is a matrix."""
    widest = max(len(row.cells) for row in sheet.head)
    left_edge = []
    for row in sheet.scan():
        left_edge.append(Row(row.number, row.cells[:_LABEL_SEARCH_COLUMNS]))
        if len(left_edge) > len(sheet.head) + _most_rows(widest):
            return None

    corner = _best_corner(sheet.head, left_edge)
    if corner is None:
        return None

    height = sum(row.number >= corner.header.number for row in left_edge)
    if height > _most_rows(len(corner.header.cells)):
        return None

    above = [row for row in sheet.head if row.number < corner.header.number]
    if above and _is_header_of_list(above[-1], corner):
        return None
    return corner


def _most_rows(width: int) -> int:
    """A longer table is a list. Its zone ids repeat down a column, so a row of its data can pass for a header."""
    return 2 * width + _SPARE_ROWS


def _best_corner(head: list[Row], left_edge: list[Row]) -> Corner | None:
    best = None
    most_shared = 0
    for column in range(_LABEL_SEARCH_COLUMNS):
        last_row_of_label = {key(row.at(column)): row.number for row in left_edge if row.at(column) != ""}
        for row in head:
            corner, shared = _as_corner(row, column, last_row_of_label)
            # On a tie the column further right wins: the one before it numbers the rows.
            is_tie = best is not None and shared == most_shared and row.number == best.header.number
            if shared > most_shared or is_tie:
                best = corner
                most_shared = shared
    return best


def _as_corner(row: Row, column: int, last_row_of_label: dict[str, int]) -> tuple[Corner, int]:
    """A row and a column as a corner, and how many of the row's labels come again below. Too few count as 0."""

    def comes_below(label: str) -> bool:
        return last_row_of_label.get(label, -1) > row.number

    labels = {key(cell) for cell in set(row.cells[column + 1 :])} - {""}
    shared = sum(map(comes_below, labels))
    header = row

    # R leaves out the corner, so that every label stands one column too far left.
    first = key(row.at(0))
    if column == 0 and first not in labels and comes_below(first) and not is_total(first):
        header = Row(row.number, ["", *row.cells])
        shared += 1

    are_enough = shared > 1 and shared >= len(labels) / 2
    return Corner(header, column), shared if are_enough else 0


def _is_header_of_list(above: Row, corner: Corner) -> bool:
    """Whether what looked like a matrix's header is the first row of a list, and `above` is the list's own header."""
    filled = corner.header.filled()
    names_every_column = len(above.filled()) == len(above.cells) == len(filled)
    if not names_every_column:
        return False

    corner_cell = corner.header.at(corner.column or filled[0])
    return bool(readings(corner_cell))
