"""A CSV file or a workbook as grids of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from python_calamine import CalamineError, CalamineWorkbook

from gis_loader.encodings import decode
from gis_loader.errors import InputError
from gis_loader.files import MAX_TABLE_BYTES, check_zip, read_bytes
from gis_loader.values import column_key, sample

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SEPARATORS = "\t;|,"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)
_SAMPLED_ROWS = 200


class Row(NamedTuple):
    """Cells, and the number that an editor shows beside them."""

    number: int
    cells: list[object]

    def at(self, column: int) -> object:
        """The cell in a column; blank past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """The rows that hold something. `place` names the file, and the sheet in a workbook."""

    place: str
    rows: list[Row]


def read_sheets(path: Path, sheet: str | None, encoding: str | None, expected: Iterable[str] = ()) -> list[Sheet]:
    """The sheets that hold something, or the one named. The content decides the format, whatever the extension."""
    raw = read_bytes(path, MAX_TABLE_BYTES)
    if raw.startswith((_ZIP, _OLD_EXCEL)):
        sheets = _workbook(path, raw, sheet)
    else:
        sheets = [_delimited(path, decode(raw, path, encoding, expected))]
    if not any(rows for _, rows in sheets):
        raise InputError(f"{path} is empty. Give a file with the trips.")
    return [sheet for sheet in sheets if sheet.rows]


def _workbook(path: Path, raw: bytes, sheet: str | None) -> list[Sheet]:
    if raw.startswith(_ZIP):
        check_zip(path, 2 * MAX_TABLE_BYTES)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in book.sheet_names if sheet is None or column_key(name) == column_key(sheet)]
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it again as .xlsx or CSV.") from None
    if not names:
        raise InputError(f"{path} has no sheet {sheet!r}. Set `sheet` to one of: {sample(book.sheet_names, 30)}.")
    return [Sheet(f"{path}, sheet {name!r}", _filled(enumerate(grid, 1))) for name, grid in grids.items()]


def _delimited(path: Path, text: str) -> Sheet:
    declared = _DECLARED_SEPARATOR.match(text)
    separator = declared[1] if declared and declared[1] in _SEPARATORS else _separator(text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = _filled((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}. Look for a quote that is never closed.") from None
    if text.count('"') % 2 and rows and any("\n" in str(cell) for cell in rows[-1].cells):
        first = rows[-2].number + 1 if len(rows) > 1 else 1
        raise InputError(f"{path}, row {first}: a quote is never closed, and hides the rows below. Close or remove it.")
    return Sheet(str(path), rows[1:] if declared else rows)


def _separator(text: str) -> str:
    """The one that splits most rows alike. A comma comes last, since it may be the decimal mark on every row."""
    lines = [line for line in islice(io.StringIO(text[:2_000_000], newline=None), _SAMPLED_ROWS) if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def rows_alike(separator: str) -> int:
        widths = Counter(line.count(separator) for line in unquoted if separator in line)
        return widths.total() + max(widths.values(), default=0)

    return max(_SEPARATORS, key=lambda separator: rows_alike(separator) * (0.8 if separator == "," else 1))


def _filled(rows: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    trimmed = (Row(number, [cell.strip() if isinstance(cell, str) else cell for cell in row]) for number, row in rows)
    return [row for row in trimmed if any(cell != "" for cell in row.cells)]
