"""Matrices and lists as transport models, statistics offices and spreadsheets write them."""

import gzip
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import xlwt

from gis_loader.errors import InputError
from gis_loader.trips import TripSource, read_trips

ZONES, COLUMNS = ["4", "7", "31"], {"origin": "o", "destination": "d", "count": "n"}
LIST, EXPECTED = "o,d,n\n7,31,10.5\n4,7,4\n", {("7", "31"): 10.5, ("4", "7"): 4}
GRID = [[0, 4, 0], [0, 0, 10.5], [0, 0, 0]]


def read(path, content=None, zones=ZONES, **options):
    if content is not None:
        path = path / "trips.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return {
        (row.origin, row.destination): row.trips for row in read_trips(TripSource(path, **options), zones).itertuples()
    }


@pytest.mark.parametrize(
    "text",
    [
        '"4" "7" "31"\n"4" 0 4 0\n"7" 0 0 10.5\n"31" 0 0 0\n',
        "4,7,31\n4,,4,\n7,,,10.5\n31,,,\n",
        ",4,7,31,32\n4,0,4,0,4\n7,0,0,10.5,10.5\n31,0,0,0,0\n32,0,4,10.5,14.5\n",
        "3 x 3;;;4;7;31\n;Name;;M;D;P\n;;Sum;0;4;10,5\n4;M;4;0;4;0\n7;D;10,5;0;0;10,5\n31;Park;0;0;0;0\n",
        '$V;D2\n* hours\n7.00 8.00\n* factor\n0.5\n3\n4 7\n31\n0 8 0\n* next\n0 0 21\n0 0 0\n$NAMES\n4 "Mill"\n',
        "$VMN\n2\n3\n4 7 31\n0 4 0 0 0 10.5 0 0 0\n",
        "$OR;D2\r\n0.00 24.00\r\n1.00\r\n 7 31 10.5\r\n 4 7 4\r\n",
    ],
)
def test_matrices(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


def test_a_label_that_the_zones_have_is_a_zone(tmp_path):
    assert read(tmp_path, "o,d,n\nA,ALL,2\nTotal,A,3\n", ["A", "ALL"], **COLUMNS) == {("A", "ALL"): 2}
    sums = ",A,B,Sum\nA,0,2,2\nB,3,0,3\nSum,3,2,5\n"
    assert [sum(read(tmp_path, sums, zones).values()) for zones in (["A", "B"], ["A", "B", "Sum"])] == [5, 20]


@pytest.mark.parametrize("text", ["0,7,31\n7,0,4\n31,4,0\n", "0,5,6\n1,0,2\n3,9,0\n"])
def test_a_matrix_with_no_labels(tmp_path, text):
    with pytest.raises(InputError, match="label"):
        read(tmp_path, text)


@pytest.mark.parametrize("text", ["o d n\n7 31 10.5\n4 7 4\n", "  o   d     n\n  7  31  10,5 \n  4   7     4\n"])
def test_spaces(tmp_path, text):
    assert read(tmp_path, text, **COLUMNS) == EXPECTED


def test_no_header(tmp_path):
    assert read(tmp_path, LIST[6:], origin="1", destination="2", count="3", header=False) == EXPECTED


def test_packed(tmp_path):
    assert read(tmp_path, gzip.compress(LIST.encode()), **COLUMNS) == EXPECTED
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        for name in ("od/2016.csv", "__MACOSX/._2016.csv", "README.txt"):
            archive.writestr(name, LIST)
    assert read(tmp_path / "t.zip", **COLUMNS) == EXPECTED
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("2017.csv", "o,d,n\n4,7,1\n")
    assert read_trips(TripSource(tmp_path / "t.zip", **COLUMNS))["trips"].tolist() == [10.5, 4, 1]
    assert read(tmp_path / "t.zip", sheet="2017", **COLUMNS) == {("4", "7"): 1}


def test_stray_quotes_and_true_notes(tmp_path):
    with pytest.raises(InputError, match="row 2: a quote"):
        read(tmp_path, 'o,d,n,note\n7,31,10.5,"\n4,7,4,"\n', **COLUMNS)
    assert read(tmp_path, 'o,d,n,note\n7,31,10.5,"wet,\nwindy"\n4,7,4,5" tyres\n', **COLUMNS) == EXPECTED


def test_omx(tmp_path):
    with h5py.File(path := tmp_path / "m.omx", "w") as file:
        file["data/bike"] = GRID
    with pytest.raises(InputError, match="no zone index"):
        read(path)
    assert read(path, zones=["1", "2", "3"]) == {("1", "2"): 4, ("2", "3"): 10.5}
    with h5py.File(path, "a") as file:
        file["data/car"], file["lookup/district"], file["lookup/taz"] = np.ones((3, 3)), [1, 1, 2], [4, 7, 31]
    with pytest.raises(InputError, match=r"set `sheet`.*'bike', 'car'"):
        read(path)
    assert read(path, sheet="bike") == EXPECTED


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


def test_too_many_rows_are_refused_before_any_is_read(tmp_path):
    with pytest.raises(InputError, match="past 5,000,000"):
        read(tmp_path, "o,d,n\n" + "1,2,x\n" * 5_001_000, **COLUMNS)
