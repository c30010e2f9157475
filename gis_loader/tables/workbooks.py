"""A workbook's sheets as rows.

Calamine is quick, but gives an error such as #DIV/0! as a blank, and fills the whole rectangle up to a stray cell.
So .xls files, and .xlsx files that have either, go to a slower reader.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import openpyxl
import xlrd
from openpyxl.utils import range_boundaries
from python_calamine import CalamineError, CalamineWorkbook

from gis_loader.errors import InputError
from gis_loader.tables.rows import Merged, Row, Sheet
from gis_loader.values import SHOWN_CHOICES, column_key, sample
from translation import _

# The first bytes of an .xlsx or .ods file, and those of an .xls file.
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# A cell alone, this many rows below the rest, is a slip of the hand.
STRAY_GAP_ROWS = 1000
_ERROR_CELL = re.compile(rb"""\st=["']e["']""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)""")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z0-9:]+)""")
_ODS_ERROR = re.compile(rb'value-type="error"[^>]*>\s*<text:p>([^<]*)')
_ODS_CONTENT = "content.xml"
_BROKEN = (CalamineError, xlrd.XLRDError, xlrd.compdoc.CompDocError, zipfile.BadZipFile, SyntaxError, KeyError)

# The cells of a sheet row by row, from its first, and those that are merged.
Grid = tuple[Iterable[Sequence[object]], list[Merged]]


def workbook_sheets(path: Path, raw: bytes, sheet: str | None) -> list[Sheet]:
    """All sheets, or the one named."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = _chosen_names(path, book.sheet_names, sheet)
        if raw.startswith(OLD_EXCEL):
            grids = _read_with_xlrd(raw, names)
        else:
            _refuse_an_ods_error(path, raw)
            is_awkward = _has_an_error_or_a_stray(raw)
            grids = _read_with_openpyxl(raw, names) if is_awkward else _read_with_calamine(book, names)
        return [_sheet(path, name, *grid) for name, grid in zip(names, grids, strict=True)]
    except _BROKEN as error:
        message = _("{path} cannot be read as a workbook ({cause}). Save it again as .xlsx or CSV.")
        raise InputError(message.format(path=path, cause=error)) from None


def _chosen_names(path: Path, names: list[str], wanted: str | None) -> list[str]:
    chosen = [name for name in names if wanted is None or column_key(name) == column_key(wanted)]
    if not chosen:
        message = _("{path} has no sheet {name!r}. Set `sheet` to one of: {sheets}.")
        raise InputError(message.format(path=path, name=wanted, sheets=sample(names, SHOWN_CHOICES)))
    return chosen


def _sheet(path: Path, name: str, grid: Iterable[Sequence[object]], merged: list[Merged]) -> Sheet:
    rows = [Row(number, cells) for number, cells in enumerate(grid, 1) if any(str(cell).strip() for cell in cells)]
    while len(rows) > 1 and rows[-1].number - rows[-2].number > STRAY_GAP_ROWS and len(rows[-1].filled()) == 1:
        rows.pop()

    place = _("{path}, sheet {name!r}").format(path=path, name=name)
    return Sheet(place, rows.__iter__, len(rows), merged, name)


def _refuse_an_ods_error(path: Path, raw: bytes) -> None:
    """An .ods file has no slower reader to go to, so a formula's error is refused wherever it is."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        content = archive.read(_ODS_CONTENT) if _ODS_CONTENT in archive.namelist() else b""
    error = _ODS_ERROR.search(content)
    if not error:
        return

    sheet_so_far = content[: error.start()].rpartition(b"<table:table ")[2]
    repeats = re.findall(rb'number-rows-repeated="(\d+)"', sheet_so_far)
    row = sheet_so_far.count(b"<table:table-row") + sum(int(repeat) - 1 for repeat in repeats)
    message = _("{path}, row {row}: a formula gives {error}. Mend it or clear the cell.")
    raise InputError(message.format(path=path, row=row, error=error[1].decode()))


def _has_an_error_or_a_stray(raw: bytes) -> bool:
    """Whether some sheet of an .xlsx file has a formula's error, or a row far below the rest."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml")]
        for name in sheets:
            content = archive.read(name)
            row_numbers = _ROW.findall(content)
            empty_rows = int(row_numbers[-1]) - len(row_numbers) if row_numbers else 0
            if empty_rows > STRAY_GAP_ROWS or _ERROR_CELL.search(content):
                return True
    return False


def _read_with_calamine(book: CalamineWorkbook, names: list[str]) -> list[Grid]:
    grids: list[Grid] = []
    for sheet in map(book.get_sheet_by_name, names):
        areas = sheet.merged_cell_ranges or ()
        merged = [Merged(top + 1, bottom + 1, left) for (top, left), (bottom, _right) in areas]
        grids.append((sheet.to_python(skip_empty_area=False), merged))
    return grids


def _read_with_openpyxl(raw: bytes, names: list[str]) -> list[Grid]:
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    grids: list[Grid] = []
    for name in names:
        sheet = book[name]
        sheet.reset_dimensions()
        with sheet._get_source() as source:  # noqa: SLF001  (a sheet that is streamed does not list its merged cells)
            areas = [range_boundaries(area.decode()) for area in _MERGED.findall(source.read())]

        merged = [Merged(top, bottom, left - 1) for left, top, _right, bottom in areas]
        rows = (["" if cell is None else cell for cell in row] for row in sheet.iter_rows(values_only=True))
        grids.append((rows, merged))
    return grids


def _read_with_xlrd(raw: bytes, names: list[str]) -> list[Grid]:
    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    grids: list[Grid] = []
    for sheet in map(book.sheet_by_name, names):
        merged = [Merged(top + 1, bottom, left) for top, bottom, left, _right in sheet.merged_cells]
        rows = [list(map(_xlrd_value, row)) for row in sheet.get_rows()]
        grids.append((rows, merged))
    return grids


def _xlrd_value(cell: xlrd.sheet.Cell) -> object:
    return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
