import pytest
from support.trip_files import COLUMNS, EXPECTED, LIST_COLUMNS, read, trips_in

from gis_loader.errors import InputError


@pytest.mark.parametrize(
    ("text", "options"),
    [("$ON\n1 2 28\n2 1 -\n", {}), ("$VN\n2\n1 2\n- 28\n- -\n", {}), ("o,d,n\n1,2,28\n2,1,\u2013\n", LIST_COLUMNS)],
)
def test_a_dash_is_no_trips(tmp_path, text, options):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    assert trips_in(tmp_path / "t.txt", **options) == [("1", "2", 28)]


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
