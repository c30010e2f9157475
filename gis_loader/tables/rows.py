"""A table's rows. They are read afresh on each pass, so that a large file is never held as cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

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
    """`scan` gives the rows that hold something, `size` or fewer. `place` names it in a message."""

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
        """The first of the fullest rows near the top: a title has fewer cells. Row numbers need no name."""
        return max(self.head, key=lambda row: len(row.filled()) + (row.at(0) == "" != row.at(1)))

    def below(self, number: int) -> Iterator[Row]:
        """The rows after the one with this number."""
        return (row for row in self.scan() if row.number > number)

    def row_place(self, number: int) -> str:
        """Where a row is, for a message."""
        part = next((part for part in reversed(self.parts) if part.rows_before < number), Part(self.place, 0))
        return f"{part.place}, row {number - part.rows_before}"

    def cell(self, number: int, column: int) -> object:
        """One cell, for a message."""
        return next(self.below(number - 1)).at(column)
