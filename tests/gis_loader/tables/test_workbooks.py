import openpyxl
import pytest
import xlwt
from support.trip_files import COLUMNS, EXPECTED, read

from gis_loader.errors import InputError


def workbook(path, rows, merged=None, stray=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    if stray:
        book.active[stray] = "x"
    book.save(path / "t.xlsx")
    return path / "t.xlsx"


@pytest.mark.parametrize("stray", [None, "XFD1048576"])
def test_merged_origins_and_a_stray_cell(tmp_path, stray):
    path = workbook(tmp_path, [list("odn"), [7, 31, 10.5], [None, 4, 6], [4, 7, 4]], "A2:A3", stray)
    assert read(path, **COLUMNS) == EXPECTED | {("7", "4"): 6}


def test_an_error_in_a_cell(tmp_path):
    old = xlwt.Workbook()
    sheet = old.add_sheet("a")
    for row, column, value in ((0, 1, 4), (0, 2, 7), (1, 0, 4), (2, 0, 7), (1, 2, 5)):
        sheet.write(row, column, value)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    old.save(tmp_path / "t.xls")
    for path in (workbook(tmp_path, [[None, 4, 7], [4, 0, 5], [7, "#DIV/0!", 0]]), tmp_path / "t.xls"):
        with pytest.raises(InputError, match="row 3, column 2: '#DIV/0!'"):
            read(path)
