"""Sheets of a workbook in which only a `Formula` is ever calculated."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

HEADING_ROW = 3
TEXT_WIDTH = 48
# What XML cannot hold, and what a spreadsheet would decode as a character.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_BOLD = Font(bold=True)


class Formula(NamedTuple):
    """One of the program's own, without its equals sign."""

    text: str


class Column(NamedTuple):
    """`shown_as` is a spreadsheet's number format."""

    heading: str
    shown_as: str = "General"
    width: int = 15


class Sheet:
    """Two lines of notes, a row of headings, and the rows that are added."""

    def __init__(self, book: Workbook, title: str, notes: tuple[str, str], columns: Sequence[Column]) -> None:
        self.cells = book.create_sheet(title)
        self.next_row = HEADING_ROW + 1
        self._columns = columns

        for row, note in enumerate(notes, 1):
            self._put(row, 1, note)
        for number, column in enumerate(columns, 1):
            cell = self._put(HEADING_ROW, number, column.heading)
            cell.font = _BOLD
            cell.fill = PatternFill("solid", fgColor="DDE6F0")
            cell.alignment = Alignment(wrap_text=True, vertical="top")
            self.cells.column_dimensions[get_column_letter(number)].width = column.width
        self.cells.freeze_panes = f"A{self.next_row}"

    def add(self, values: Iterable[object], *, bold: bool = False) -> None:
        """Add a row. None and NaN leave a cell empty."""
        for number, (value, column) in enumerate(zip(values, self._columns, strict=False), 1):
            cell = self._put(self.next_row, number, value)
            cell.number_format = column.shown_as
            if bold:
                cell.font = _BOLD
        self.next_row += 1

    def _put(self, row: int, column: int, value: Any) -> Any:  # noqa: ANN401
        cell = self.cells.cell(row, column)
        if isinstance(value, Formula):
            cell.value = f"={value.text}"
        elif isinstance(value, str):
            cell.value = _ESCAPE.sub("_x005F_", _UNWRITABLE.sub(" ", value)) or None
            cell.data_type = "s"
            # The prefix keeps it text when someone edits the cell, too.
            if value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True
        elif not pd.isna(value):
            cell.value = value
        return cell
