"""Streets that leave the boundary, and lines drawn on a median or over another level."""

import pytest
import shapely
from support.extracts import osm_town
from support.towns import line, square, write_layer

ROAD = "highway=residential"
OUTSIDE_M = "SELECT coalesce(sum(ST_Length(geom)), 0) FROM streets WHERE attributes ->> 'ciclovias:outside' = 'yes'"
QUICK = 'budgets_km = [0.2]\nmethod = "busiest"'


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


def matched(town, table):
    return {name for (name,) in town.sql(f"SELECT name FROM blocks JOIN {table} USING (block_id) WHERE length_m > 50")}


@pytest.mark.parametrize(("y", "barred"), [(7, {"South", "North"}), (2, {"South", "North"}), (0, {"South"})])
def test_a_median_bars_both_carriageways(town, y, barred):
    avenue = "highway=secondary oneway=yes"
    ways = [
        (f"{avenue} name=South", (0, 0), (200, 0)),
        (f"{avenue} name=North", (200, 14), (0, 14)),
        (f"{ROAD} name=Other", (0, 0), (0, 14), (0, 200)),
        (ROAD, (200, 0), (200, 14)),
    ]
    write_layer(town.folder / "no.gpkg", [line((0, y), (200, y))])
    osm_town(town, ways).run("optimize", more='[never_build]\npath = "no.gpkg"', plan=QUICK)
    assert matched(town, "ordered_blocks") == barred


@pytest.mark.parametrize(
    ("level", "apart_m", "expected"),
    [
        ("tunnel=yes", 3, "Ground"),
        ("bridge=viaduct", 3, "Ground"),
        ("layer=-1", 3, "Ground"),
        ("bridge=yes", 18, "Other"),
    ],
)
def test_a_line_means_the_street_on_the_ground(town, level, apart_m, expected):
    ways = [
        (f"{ROAD} name=Ground", (0, 0), (200, 0)),
        (f"{ROAD} name=Other {level}", (0, apart_m), (200, apart_m)),
        (ROAD, (0, 0), (0, apart_m), (0, 40)),
        (ROAD, (200, 0), (200, apart_m)),
    ]
    write_layer(town.folder / "lanes.gpkg", [line((0, apart_m + 1), (200, apart_m + 1))])
    osm_town(town, ways).run("optimize", more='[existing]\npath = "lanes.gpkg"\nwithin_m = 20', plan=QUICK)
    assert matched(town, "existing_blocks") == {expected}


@pytest.mark.parametrize(("y", "expected"), [(4, "Ground"), (3, "Viaduct")])
def test_only_a_copy_of_a_viaduct_means_the_viaduct(town, y, expected):
    lines = [line((0, 0), (200, 0)), line((0, 0), (1, 3), (199, 3), (200, 0))]
    town.streets(lines, name=["Ground", "Viaduct"], floor=[0, 1])
    town.zones(A=square(0, 0), B=square(200, 0))
    write_layer(town.folder / "yes.gpkg", [line((1, y), (199, y))])
    town.run("optimize", streets='level = "floor"', more='[must_build]\npath = "yes.gpkg"', plan="budgets_km = [0.3]")
    assert matched(town, "ordered_blocks") == {expected}
