import pytest
from support.osm_files import PLACES, nodes, relation, way, write

from gis_loader.osm.buildings import has_buildings, read_activity


def test_a_building_whose_rings_are_several_ways(tmp_path):
    outer = {n: (x / 1000, y / 1000) for n, (x, y) in PLACES.items()}
    inner = {n + 4: (0.00075 + x / 2000, 0.00075 + y / 2000) for n, (x, y) in PLACES.items()}
    ways = {-1: [1, 2], 2: [3, 4, 1], 3: [3, 2], 4: [5, 6, 7], 5: [5, 8, 7]}
    roles = {-1: "outer", 2: "outer", 3: "", 4: "inner", 5: "inner"}
    body = nodes(outer | inner) + "".join(way(number, refs, "") for number, refs in ways.items())
    path = write(tmp_path / "t.osm", body + relation(roles, type="multipolygon", building="apartments"))

    assert has_buildings(path)
    # Three quarters of a square of 111.2 m, on two floors, at 50 m2 a head.
    assert read_activity(path, (0, 0, 1, 1))["residents"].sum() == pytest.approx(0.75 * 111.2**2 * 2 / 50)
