import pytest
from support.trip_files import EXPECTED, LIST, read

from gis_loader.errors import InputError
from gis_loader.trips import TripSource, read_trips


def test_no_header(tmp_path):
    assert read(tmp_path, LIST[6:], origin="1", destination="2", count="3", header=False) == EXPECTED


@pytest.mark.parametrize(
    ("last_row", "trips"),
    [
        ("Total,-112.3,-69.8,-112.5,-69.7,30", [10, 20]),
        (",-112.3,-69.8,-112.5,-69.7,30", [10, 20]),
        ("all,-56.3,-34.8,-56.1,-34.9,30", [10, 20, 30]),
    ],
)
def test_a_last_row_that_adds_up_the_coordinates_is_no_trip(tmp_path, last_row, trips):
    path = tmp_path / "trips.csv"
    path.write_text(f"mode,x1,y1,x2,y2,n\nall,-56.1,-34.9,-56.2,-34.8,10\nall,-56.2,-34.9,-56.3,-34.9,20\n{last_row}\n")

    assert read_trips(TripSource(path, ("x1", "y1"), ("x2", "y2"), "n"))["trips"].tolist() == trips


def test_keep_is_not_blamed_for_a_list_with_no_rows(tmp_path):
    path = tmp_path / "trips.csv"
    path.write_text("from,to,mode\n")

    with pytest.raises(InputError, match="but no rows"):
        read_trips(TripSource(path, "from", "to", keep={"mode": ["bike"]}))
