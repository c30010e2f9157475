"""A table's rows. They are read afresh on each pass, so that a large file is never held as cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from translation import _

HEADER_SEARCH_ROWS = 50


class Row(NamedTuple):
    """Cells, and the number that an editor shows beside them."""

    number: int
    cells: Sequence[object]

    def at(self, column: int) -> object:
        """The cell in a column, trimmed; blank past the row's end."""
        cell = self.cells[column] if column < len(self.cells) else ""
        return cell.strip() if isinstance(cell, str) else cell

    def filled(self) -> list[int]:
        """The columns that hold something."""
        return [column for column in range(len(self.cells)) if self.at(column) != ""]

    def is_wider_than(self, width: int) -> bool:
        """Whether it holds something past so many columns."""
        return len(self.cells) > width and self.filled()[-1] >= width


class Merged(NamedTuple):
    """One cell over several rows of a column."""

    first_row: int
    last_row: int
    column: int


class Part(NamedTuple):
    """One of several files whose rows are numbered on as one table."""

    place: str
    rows_before: int


@dataclass(frozen=True)
class Sheet:
    """A table.

    Attributes:
        place: What a message calls it.
        scan: Gives the rows that hold something, from the top.
        size: The most rows that it can have.
        merged: A workbook's merged cells. Default: none.
        name: Its name in a workbook. Default: none.
        parts: The files that it was joined from. Default: it is one file.
    """

    place: str
    scan: Callable[[], Iterator[Row]]
    size: int
    merged: Sequence[Merged] = ()
    name: str | None = None
    parts: Sequence[Part] = ()

    @cached_property
    def head(self) -> list[Row]:
        """The rows among which a header may be."""
        return list(islice(self.scan(), HEADER_SEARCH_ROWS))

    def likely_header(self) -> Row:
        """The first of the fullest rows near the top, since a title has fewer cells."""
        return max(self.head, key=_header_width)

    def below(self, number: int) -> Iterator[Row]:
        """The rows after the one with this number."""
        return (row for row in self.scan() if row.number > number)

    def row_place(self, number: int) -> str:
        """Where a row is, for a message."""
        part = next((part for part in reversed(self.parts) if part.rows_before < number), Part(self.place, 0))
        return _("{table}, row {row}").format(table=part.place, row=number - part.rows_before)

    def cell(self, number: int, column: int) -> object:
        """One cell, for a message."""
        return next(self.below(number - 1)).at(column)


def _header_width(row: Row) -> int:
    """The columns that a row would name. A first column of row numbers needs no name."""
    starts_in_second_column = row.at(0) == "" and row.at(1) != ""
    return len(row.filled()) + (1 if starts_in_second_column else 0)
