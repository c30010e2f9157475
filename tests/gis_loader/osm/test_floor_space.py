"""Residents and jobs in buildings, worked by hand from the table in docs/demand.md."""

import pytest
from support.extracts import tag_elements, write_extract

from gis_loader.osm import versions
from gis_loader.osm.buildings import has_buildings, read_activity

WORLD = (-180, -90, 180, 90)


def box(x, y, width, depth):
    return (x, y), (x + width, y), (x + width, y + depth), (x, y + depth), (x, y)


@pytest.mark.parametrize(
    ("tags", "land", "width_m", "residents", "attractions"),
    [
        ("building=office", "industrial", 100, 0, 2000 / 40),
        ("building=warehouse", "grass", 100, 0, 1000 / 140),
        ("building=industrial", "grass", 100, 0, 1000 / 95),
        ("building=factory building:levels=3", "grass", 100, 0, 3000 / 47),
        ("building=cowshed", "grass", 100, 0, 0),
        ("building=yes", "residential", 100, 1400 / 50, 600 / 40),
        ("building=yes", "industrial", 100, 0, 1000 / 95),
        ("building=yes", "farmyard", 100, 0, 0),
        ("building=yes", "industrial", 10, 140 / 50, 60 / 40),
        ("building=yes shop=supermarket", "industrial", 100, 0, 2000 / 40 + 60),
    ],
)
def test_a_building_on_its_land(tmp_path, tags, land, width_m, residents, attractions):
    ways = [(tags, *box(0, 0, width_m, 10)), (f"landuse={land}", *box(-50, -50, 300, 300))]
    found = read_activity(write_extract(tmp_path / "town.osm", ways), WORLD)
    assert found[["residents", "attractions"]].sum().tolist() == pytest.approx([residents, attractions], rel=0.01)


def test_homes_in_a_hole_of_an_industrial_estate(tmp_path):
    ways = [("", *box(-500, -500, 1000, 1000)), ("", *box(-50, -50, 200, 100))]
    ways += [("building=yes", *box(0, y, 100, 10)) for y in (0, 200)]
    members = '<member type="way" ref="1" role="outer"/><member type="way" ref="2" role="inner"/>'
    relation = f'<relation id="1">{members}{tag_elements("type=multipolygon landuse=industrial")}</relation>'
    found = read_activity(write_extract(tmp_path / "town.osm", ways, more=relation), WORLD)
    assert found["residents"].tolist() == pytest.approx([1400 / 50, 0], rel=0.01)


def test_an_extract_is_searched_for_repeated_ways_once_until_it_changes(tmp_path, monkeypatch):
    searches = []
    monkeypatch.setattr(versions, "repeats_a_way", searches.append)
    for count in (1, 2):
        path = write_extract(tmp_path / "town.osm.pbf", [("building=yes", *box(0, 0, 10, 10))] * count)
        assert has_buildings(path)
        read_activity(path, WORLD)
        assert len(searches) == count
