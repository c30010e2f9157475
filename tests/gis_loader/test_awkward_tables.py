"""Signs for no data, totals, feeds and archives in tables of trips and places."""

import json
import zipfile

import h5py
import numpy as np
import pytest

from gis_loader.errors import InputError
from gis_loader.layers import LayerSource, read_layer
from gis_loader.tables.people import read_people
from gis_loader.trips import TripSource, read_trips

COLUMNS = {"origin": "o", "destination": "d", "count": "n"}


def trips_in(path, **options):
    trips = read_trips(TripSource(path, **options), ["1", "2"])
    return [(row.origin, row.destination, row.trips) for row in trips.itertuples()]


def archive_of(folder, **files):
    with zipfile.ZipFile(folder / "month.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(f"{name}.csv", text)
    return folder / "month.zip"


@pytest.mark.parametrize(
    ("cells", "typed", "counts", "unknown"),
    [
        (["1,200", "800", "15,400"], False, [1200, 800, 15400], 0),
        (["1.200", "800", "1 500"], False, [1200, 800, 1500], 0),
        (["1.200", "800"], True, [1200, 800], 0),
        (["1.234", "800"], True, [1.234, 800], 0),
        (["1.234", "0.5"], False, [1.234, 0.5], 0),
        (["1.234", "2,5"], False, [1234, 2.5], 0),
        (["7", "n/a", "\u2013", "-1", "-9999", "", "..", "x", "<5", "k.A.", "s/d", "#N/A"], False, [7] + [0] * 11, 11),
        (["1.200", "-9999", "999999"], False, [1200, 0, 0], 2),
        (["9999", "8000"], False, [9999, 8000], 0),
        (["12O0", "5"], False, [np.nan, 5], 0),
    ],
)
def test_residents(cells, typed, counts, unknown):
    people = read_people(cells, typed=typed)
    np.testing.assert_array_equal(people.counts, counts)
    assert people.unknown.sum() == unknown


@pytest.mark.parametrize(("code", "kind"), [(99999, "i4"), (-1, "f8"), (1e20, "f4")])
def test_an_omx_file_declares_its_no_data(tmp_path, code, kind):
    with h5py.File(tmp_path / "t.omx", "w") as file:
        file["data/trips"] = np.array([[0, 10], [code, 0]], kind)
        file["data/trips"].attrs["NA"] = code
    assert trips_in(tmp_path / "t.omx") == [("1", "2", 10)]


@pytest.mark.parametrize(
    ("text", "options"),
    [("$ON\n1 2 28\n2 1 -\n", {}), ("$VN\n2\n1 2\n- 28\n- -\n", {}), ("o,d,n\n1,2,28\n2,1,\u2013\n", COLUMNS)],
)
def test_a_dash_is_no_trips(tmp_path, text, options):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    assert trips_in(tmp_path / "t.txt", **options) == [("1", "2", 28)]


def test_the_parts_of_a_list_are_all_read_and_a_copy_is_not(tmp_path):
    first = "o,d,n\n1,2,3\n"
    path = archive_of(tmp_path, a=first, b="N;O;D\n5;2;1", copy=first, stations="id,name\n1,Mill\n")
    assert trips_in(path, **COLUMNS) == [("1", "2", 3), ("2", "1", 5)]


def test_a_fault_names_its_part_and_matrices_are_not_joined(tmp_path):
    with pytest.raises(InputError, match=r"b\.csv, row 3, n: 'many'"):
        trips_in(archive_of(tmp_path, a="o,d,n\n1,2,3\n", b="o,d,n\n1,2,4\n2,1,many\n"), **COLUMNS)
    with pytest.raises(InputError, match="`sheet` must name one"):
        trips_in(archive_of(tmp_path, bike=",A,B\nA,0,1\nB,2,0\n", car=",A,B\nA,0,5\nB,6,0\n"))


@pytest.mark.parametrize(
    ("row", "kept"),
    [
        ("Total,,45.3,156.3,60", False),
        (",Summe,45.3,156.3,60", False),
        (",,45.3,156.3,60", False),
        ("Total,,15.1,52.1,60", False),
        ("Total,,,,60", False),
        ("d,Total petrol station,15.15,52.05,60", True),
    ],
)
@pytest.mark.parametrize("position", [0, 3])
def test_a_total_is_no_place(tmp_path, row, kept, position):
    rows = ["a,A,15.0,52.0,10", "b,B,15.1,52.1,20", "c,C,15.2,52.2,30"]
    rows.insert(position, row)
    (tmp_path / "z.csv").write_text("\n".join(["id,name,lon,lat,people", *rows]))
    assert sorted(read_layer(LayerSource(tmp_path / "z.csv")).column("id")) == ["a", "b", "c"] + ["d"] * kept


@pytest.mark.parametrize("name", ["Mill", [{"text": "Mill", "language": "en"}]])
def test_a_feed_of_stations(tmp_path, name):
    station = {"station_id": "7", "name": name, "lat": 52.5, "lon": 13.25, "rental_uris": {"web": ""}}
    (tmp_path / "s.json").write_text(json.dumps({"ttl": 10, "data": {"stations": [station]}}))
    layer = read_layer(LayerSource(tmp_path / "s.json"))
    assert (layer.column("station_id"), layer.column("name")) == (["7"], ["Mill"])
    assert (layer.geometries[0].wkt, layer.crs.to_epsg()) == ("POINT (13.25 52.5)", 4326)
