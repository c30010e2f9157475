import pytest
import shapely
from support.extracts import osm_town
from support.towns import line, write_layer

ROAD = "highway=residential"
OUTSIDE_M = "SELECT coalesce(sum(ST_Length(geom)), 0) FROM streets WHERE attributes ->> 'ciclovias:outside' = 'yes'"


@pytest.mark.parametrize(
    ("outside", "kept_m", "networks"),
    [
        ([[(0, 0), (0, 100), (200, 100), (200, 0)]], 250, 1),
        (
            [[(0, 0), (0, 100)], [(0, 100), (90, 100), (200, 100)], [(200, 100), (200, 0)], [(90, 100), (90, 120)]],
            250,
            1,
        ),
        ([[(0, 0), (0, 300), (200, 300), (200, 0)]], 0, 2),
    ],
)
@pytest.mark.parametrize("is_extract", [True, False])
def test_a_short_detour_outside_is_kept(town, outside, kept_m, networks, is_extract):
    if is_extract:
        osm_town(town, [(ROAD, *points) for points in outside])
    else:
        town.streets([line(*points) for points in outside])
    # With its margin of 25 m, the city ends at y = 75.
    write_layer(town.folder / "area.gpkg", [shapely.box(-50, -50, 250, 50)])
    town.run("split", more='[boundary]\npath = "area.gpkg"')

    assert town.value(OUTSIDE_M) == pytest.approx(kept_m, abs=0.1)
    assert sum(town.lengths()) == pytest.approx(150 + kept_m, abs=0.1)
    assert town.networks() == networks
