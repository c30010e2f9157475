import pytest
from support.extracts import NO_SEARCH, ROAD, osm_town, tag_elements
from support.towns import square

from gis_loader.osm.tags import TAGS
from gis_loader.osm.ways import read_ways


def test_squares_join_the_streets_that_reach_them(town):
    ways = [
        (ROAD, (0, 0), (100, 0)),
        ("highway=pedestrian area=yes", (100, 0), (150, 0), (150, 50), (100, 50), (100, 0)),
        (ROAD, (150, 0), (200, 0)),
        ("", (200, 0), (250, 0), (250, 50)),
        ("barrier=kerb", (250, 50), (200, 50), (200, 0)),
        (ROAD, (250, 0), (300, 0)),
    ]
    members = "".join(f'<member type="way" ref="{way}" role="outer"/>' for way in (3, 4, 5))
    relation = f'<relation id="7">{members}{tag_elements("type=multipolygon highway=pedestrian")}</relation>'
    osm_town(town, ways, more=relation).zones(A=square(0, 0), B=square(300, 0))
    assert town.run("optimize", plan=NO_SEARCH).objective() == pytest.approx(10 * (200 * 1.5 + 100 * 3), rel=1e-3)

    layer, _ = read_ways(town.folder / "town.osm")
    assert [tags["osm_id"] for tags in layer.features[TAGS]] == ["1", "2", "3", "r7", "r7", "6"]
