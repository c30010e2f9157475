"""Streets that leave the boundary, and lines drawn on a median or over another level."""

import pytest
import shapely
from support.drawn_lines import QUICK, drawn
from support.extracts import osm_town
from support.towns import NORTH, line, square, write_layer
from support.two_routes import DETOUR, outcome

ROAD = "highway=residential"
NO_SEARCH = 'budgets_km = [0.2]\nmethod = "busiest"'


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
    osm_town(town, ways).run("optimize", more='[never_build]\npath = "no.gpkg"', plan=NO_SEARCH)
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
    osm_town(town, ways).run("optimize", more='[existing]\npath = "lanes.gpkg"\nwithin_m = 20', plan=NO_SEARCH)
    assert matched(town, "existing_blocks") == {expected}


@pytest.mark.parametrize(("y", "expected"), [(4, "Ground"), (3, "Viaduct")])
def test_only_a_copy_of_a_viaduct_means_the_viaduct(town, y, expected):
    lines = [line((0, 0), (200, 0)), line((0, 0), (1, 3), (199, 3), (200, 0))]
    town.streets(lines, name=["Ground", "Viaduct"], floor=[0, 1])
    town.zones(A=square(0, 0), B=square(200, 0))
    write_layer(town.folder / "yes.gpkg", [line((1, y), (199, y))])
    town.run("optimize", streets='level = "floor"', more='[must_build]\npath = "yes.gpkg"', plan="budgets_km = [0.3]")
    assert matched(town, "ordered_blocks") == {expected}


@pytest.mark.slow
def test_existing_cycleways(two_routes):
    two_routes.trips(("A", "B", 10), ("C", "D", 1))
    beside_main, across_back, in_a_park = (
        line((-5, 8), (405, 6)),
        line((200, 70), (200, 130)),
        line((50, 50), (150, 50)),
    )
    write_layer(
        two_routes.folder / "bike.gpkg", [beside_main, across_back, in_a_park, DETOUR[1]], crs=4326, kind=[1, 1, 1, 2]
    )
    assert outcome(two_routes, more='[existing]\npath = "bike.gpkg"\nkeep = { kind = [1] }') == (["Back"], 4400)
    network = two_routes.run().summary()["network"]
    assert (network["existing_m"], network["existing_unmatched_m"]) == (400, pytest.approx(160))
    assert list(two_routes.layer("existing").name) == ["AV Main"]


@pytest.mark.slow
def test_a_cycleway_on_a_median_keeps_to_one_carriageway(two_routes):
    two_routes.streets([line((x, y), (x + 100, y)) for y in (-10, 10) for x in range(0, 400, 100)], name=["Av"] * 8)
    write_layer(two_routes.folder / "bike.shp", [line((0, 2), (100, 2), (110, -2), (300, -2), (310, 2), (400, 2))])
    existing = two_routes.run(more='[existing]\npath = "bike.shp"').layer("existing")
    assert (set(existing.centroid.y - NORTH), existing.length.sum()) == ({10}, pytest.approx(400))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "metres"),
    [
        ([line((0, 5), (420, 5))], 420 + 20 * (2**0.5 - 1) * 2),
        ([line((0, 5), (190, 5)), line((230, 5), (420, 5))], 380),
    ],
)
def test_a_line_runs_through_a_roundabout_but_a_gap_stays(town, lines, metres):
    ring = [(190, 0), (210, 20), (230, 0), (210, -20), (190, 0)]
    town.streets([line((0, 0), (190, 0)), line(*ring[:3]), line(*ring[2:]), line((230, 0), (420, 0))])
    town.zones(A=square(0, 0), B=square(420, 0))
    network = town.run(more=drawn(town, "existing", *lines)).summary()["network"]
    assert (network["existing_m"], network["existing_unmatched_m"]) == (pytest.approx(metres), 0)


@pytest.mark.slow
def test_the_other_carriageway_of_a_median_cycleway_is_not_built(town):
    sides = [line((0, y), (400, y)) for y in (0, 16)]
    town.streets([*sides, line((0, 0), (0, 16)), line((400, 0), (400, 16))], name=["south", "north", "w", "e"])
    town.zones(A=shapely.Point(0, 0), B=shapely.Point(400, 0), C=shapely.Point(0, 16), D=shapely.Point(400, 16))
    town.trips(("A", "B", 10), ("C", "D", 10))
    median = drawn(town, "existing", line((0, 8), (400, 8)))
    town.write(plan="budgets_km = [1]" + QUICK)
    assert not {"south", "north"} & set(town.run(more=median).built())
    allowed = '[[streets.rules]]\nwhere = { name = "*th" }\nbuildable = true\n'
    assert {"south", "north"} & set(town.run(more=median + allowed).built())


@pytest.mark.slow
def test_a_promise_drawn_near_a_pavement_means_the_street(town):
    lines = [line((0, 0), (400, 0)), line((0, 9), (400, 9)), line((0, 0), (0, 9)), line((400, 0), (400, 9))]
    town.streets(lines, name=["Street", "Pavement", "w", "e"], highway=["residential", *["footway"] * 3])
    town.zones(A=shapely.Point(0, 0), B=shapely.Point(400, 0))
    town.trips(("A", "B", 10))
    town.run(plan="budgets_km = [0.4]" + QUICK, more=drawn(town, "must_build", line((0, 7), (400, 7))))
    assert town.built() == ["Street"]
    assert town.layer("0.4km/projects").title[0].endswith("(committed scheme)")
