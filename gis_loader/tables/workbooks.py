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
from gis_loader.values import column_key, sample

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A cell alone, this many rows below the rest, is a slip of the hand.
STRAY_GAP_ROWS = 1000
_ERROR_CELL = re.compile(rb"""\st=["']e["']""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)""")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z0-9:]+)""")
_ODS_ERROR = re.compile(rb'value-type="error"[^>]*>\s*<text:p>([^<]*)')

Grid = tuple[Iterable[Sequence[object]], list[Merged]]


def workbook_sheets(path: Path, raw: bytes, sheet: str | None) -> list[Sheet]:
    """All sheets, or the one named."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in book.sheet_names if sheet is None or column_key(name) == column_key(sheet)]
        if not names:
            raise InputError(f"{path} has no sheet {sheet!r}. Set `sheet` to one of: {sample(book.sheet_names, 30)}.")
        if raw.startswith(OLD_EXCEL):
            grids = _old_excel(raw, names)
        else:
            grids = _sparse_excel(raw, names) if _needs_care(path, raw) else [_dense(book, name) for name in names]
        return [_sheet(path, name, *grid) for name, grid in zip(names, grids, strict=True)]
    except (
        CalamineError,
        xlrd.XLRDError,
        xlrd.compdoc.CompDocError,
        zipfile.BadZipFile,
        SyntaxError,
        KeyError,
    ) as error:
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it again as .xlsx or CSV.") from None


def _sheet(path: Path, name: str, grid: Iterable[Sequence[object]], merged: list[Merged]) -> Sheet:
    rows = [Row(number, cells) for number, cells in enumerate(grid, 1) if any(str(cell).strip() for cell in cells)]
    while len(rows) > 1 and rows[-1].number - rows[-2].number > STRAY_GAP_ROWS and len(rows[-1].filled()) == 1:
        rows.pop()
    return Sheet(f"{path}, sheet {name!r}", rows.__iter__, len(rows), merged, name)


def _needs_care(path: Path, raw: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if "content.xml" in archive.namelist() and (found := _ODS_ERROR.search(content := archive.read("content.xml"))):
            rows = content[: found.start()].rpartition(b"<table:table ")[2]
            repeats = map(int, re.findall(rb'number-rows-repeated="(\d+)"', rows))
            number = rows.count(b"<table:table-row") + sum(repeat - 1 for repeat in repeats)
            raise InputError(f"{path}, row {number}: a formula gives {found[1].decode()}. Mend it or clear the cell.")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                numbers = _ROW.findall(content := archive.read(name))
                if _ERROR_CELL.search(content) or (numbers and int(numbers[-1]) > len(numbers) + STRAY_GAP_ROWS):
                    return True
    return False


def _dense(book: CalamineWorkbook, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    merged = [Merged(top + 1, bottom + 1, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
    return sheet.to_python(skip_empty_area=False), merged


def _sparse_excel(raw: bytes, names: list[str]) -> list[Grid]:
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    grids: list[Grid] = []
    for name in names:
        sheet = book[name]
        sheet.reset_dimensions()
        with sheet._get_source() as source:  # noqa: SLF001  (a sheet that is streamed does not list its merged cells)
            areas = [range_boundaries(area.decode()) for area in _MERGED.findall(source.read())]
        rows = (["" if cell is None else cell for cell in row] for row in sheet.iter_rows(values_only=True))
        grids.append((rows, [Merged(top, bottom, left - 1) for left, top, _, bottom in areas]))
    return grids


def _old_excel(raw: bytes, names: list[str]) -> list[Grid]:
    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [
        (
            [
                [
                    xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
                    for cell in row
                ]
                for row in sheet.get_rows()
            ],
            [Merged(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells],
        )
        for sheet in map(book.sheet_by_name, names)
    ]
