"""Bridges and cuts that do not exist yet. Every expected value is worked by hand, or with networkx."""

import networkx as nx
import numpy as np
import pytest
import rasterio
import shapely
from support.extracts import write_extract
from support.study_changes import as_toml
from support.towns import CRS, EAST, NORTH, grid, line, square, write_layer

from gis_loader.errors import InputError
from gis_loader.tables.money import read_money
from pipeline.running.runner import run_stages
from pipeline.running.workspace import in_workspace

PLAN = "budgets_km = [0.2]\npenalty = 2\ncost_per_km = 100000\niterations = 1"
LINKS = """
SELECT name, round(length_m::numeric, 2)::float8 FROM candidate_blocks JOIN blocks USING (block_id)
WHERE no_route = {} ORDER BY feature
"""
COSTS = """
SELECT cost_on, cost_off, back_on, back_off, budget_m, buildable::int, existing::int
FROM candidate_blocks JOIN block_costs USING (block_id) ORDER BY no_route, feature
"""


def draw(town, more="", costs=None, **lines):
    """Write the links, and give their section."""
    columns = {"label": list(lines)} | ({"price": costs} if costs else {})
    write_layer(town.folder / "links.gpkg", list(lines.values()), **columns)
    return '[candidates]\npath = "links.gpkg"\nname = "label"\n' + ('cost = "price"\n' if costs else "") + more


def links(town, *, no_route=False):
    return town.sql(LINKS.format(no_route))


def with_island(town):
    """A street of 200 m lies 100 m east of the grid, with zone B at its southern end."""
    town.streets([*grid(), line((300, 0), (300, 200))])
    town.zones(A=square(0, 0), B=square(300, 0))


def test_a_link_joins_only_at_its_ends(town):
    # It stops 10 m short in the south, passes over the middle street, and overshoots by 8 m in the north.
    town.run("split", more=draw(town, over=line((30, 10), (30, 208)), near=line((103, 0), (200, 97))))

    assert links(town) == [("over", 200), ("near", pytest.approx(3 + 97 * 2**0.5 + 3, abs=0.01))]
    assert town.sql(
        "SELECT length_m::int, count(*), count(DISTINCT street_id), bool_and(may_start) FROM blocks "
        "WHERE street_id IS NOT NULL GROUP BY 1 ORDER BY 1"
    ) == [(30, 2, 2, True), (70, 2, 2, True), (100, 10, 10, True)]
    assert town.value("SELECT count(*) FROM vertices") == 11
    assert town.value(
        "SELECT bool_and(ST_DWithin(ST_StartPoint(b.geom), s.geom, 1e-6) AND ST_DWithin(ST_EndPoint(b.geom), t.geom, "
        "1e-6) AND abs(length_m - ST_Length(b.geom)) < 1e-6 AND b.may_start = (street_id IS NOT NULL)) "
        "FROM blocks AS b JOIN vertices AS s ON s.vertex_id = source JOIN vertices AS t ON t.vertex_id = target"
    )
    assert links(town, no_route=True) == []

    town.run("split", more="")
    assert town.lengths() == [100] * 12
    assert town.value("SELECT count(*) FROM candidate_blocks") == 0


def test_awkward_lines_are_joined_or_explained(town, capsys):
    section = draw(
        town,
        parts=shapely.MultiLineString([[(50, 100), (50, 50)], [(50, 0), (50, 49)]]),
        loop=line((120, 0), (120, -40), (180, -40), (180, 0)),
        loose=line((200, 100), (260, 100)),
        ramp=line((0, 200), (0, 300)),
        deck=line((0, 300), (100, 200)),
        fork=shapely.MultiLineString([[(0, 0), (50, 50)], [(50, 50), (100, 0)], [(50, 50), (0, 100)]]),
        stub=line((150, 200), (150, 215)),
        nothing=None,
    )
    town.run("split", more=section)

    assert links(town) == [("parts", 100), ("loop", 140)]
    assert town.problems() == {"link_loose_end": 3, "link_unusable": 3}
    assert town.sql("SELECT ST_X(geom), ST_Y(geom) FROM street_problems WHERE subject = 'loose #3'") == [
        (EAST + 260, NORTH + 100)
    ]
    assert town.value("SELECT count(*) FROM vertices") == 9 + 4
    said = " ".join(capsys.readouterr().err.split())
    assert "loose #3 of links.gpkg is left out: an end reaches no street within 25 m" in said
    assert "ramp #4 of links.gpkg is left out: an end meets another new link" in said


def test_an_end_prefers_the_ground_and_a_street_that_can_be_ridden(town):
    above, closed = line((0, 88), (200, 88)), line((20, 12), (80, 12))
    town.streets([*grid(), above, closed], level=[0] * 12 + [1, 0], kind=["open"] * 13 + ["closed"])
    rules = 'level = "level"\n[[streets.rules]]\nwhere = { kind = "closed" }\nrideable = false'
    town.run("split", streets=rules, more=draw(town, cut=line((50, 11), (50, 89))))
    assert links(town) == [("cut", 100)]


def test_a_link_in_an_extract_passes_a_ferry_and_a_viaduct(town):
    ways = [
        ("highway=residential", (0, 0), (0, 200)),
        ("highway=residential", (300, 0), (300, 200)),
        ("route=ferry bicycle=yes", (0, 0), (10, 100), (300, 0)),
        ("highway=primary bridge=yes layer=1", (300, 200), (288, 100), (288, 50)),
    ]
    write_extract(town.folder / "town.osm", ways)
    draw(town, bridge=line((12, 100), (287, 100)))
    settings = {
        "name": town.name,
        "streets": {"path": "town.osm"},
        "zones": {"path": "zones.gpkg", "id": "zone"},
        "trips": {"path": "trips.csv", "origin": "from", "destination": "to"},
        "candidates": {"path": "links.gpkg"},
        "plan": {"budgets_km": [1]},
    }
    town.file.write_text(as_toml(settings))
    in_workspace(town.file, town.out, lambda workspace: run_stages(workspace, ["load", "split"]))
    assert links(town) == [(None, pytest.approx(300, abs=0.5))]


@pytest.mark.parametrize(
    ("cells", "sums"),
    [
        (["1,200,000", "$3,500.50", ""], [1_200_000, 3500.5, np.nan]),
        (["1.200.000 \u20ac", "12,5", "US$ 1.500"], [1_200_000, 12.5, 1500]),
        (["999999", "10", "-4", "2 M", "n/a"], [999_999, 10, -4, np.nan, np.nan]),
    ],
)
def test_money_as_people_write_it(cells, sums):
    np.testing.assert_array_equal(read_money(cells, typed=False).sums, sums)


@pytest.mark.parametrize("cell", ["-5", "a lot"])
def test_a_cost_that_is_none_is_refused(town, cell):
    section = draw(town, costs=["7", cell], a=line((0, 0), (100, 100)), b=line((100, 0), (200, 100)))
    with pytest.raises(InputError, match=rf"links.gpkg, feature 2, price: '{cell}' is not clearly a cost"):
        town.run("load", plan=PLAN, more=section)


def test_an_island_keeps_its_zones_and_gets_one_stand_in(town):
    with_island(town)
    town.run("snap", more=draw(town, long=line((200, 200), (300, 125)), short=line((200, 0), (300, 0))))

    assert links(town, no_route=True) == [(None, 100)]
    assert town.networks() == 1
    assert town.problems() == {}
    assert town.value("SELECT ST_X(geom) FROM access_points WHERE zone = 'B'") == EAST + 300
    assert town.value("SELECT sum(trips) FROM pairs") == 10


def test_a_bridge_does_not_follow_the_valley(town):
    with_island(town)
    ground = np.zeros((40, 50), "float32")
    ground[:, 32:38] = -30
    ground[:, 38:] = 3
    place = {"crs": CRS, "transform": rasterio.Affine(10, 0, EAST - 100, 0, -10, NORTH + 300)}
    with rasterio.open(town.folder / "z.tif", "w", width=50, height=40, count=1, dtype="float32", **place) as file:
        file.write(ground, 1)
    section = draw(town, '[slope]\nraster = "z.tif"', bridge=line((200, 0), (300, 0)))
    town.run("optimize", plan=PLAN, more=section)

    # It climbs 3 % eastwards, which adds 0.37 of its length.
    assert town.sql(COSTS)[0] == pytest.approx((137, -1, 100, -1, 100, 1, 0))


def test_a_plan_builds_the_link_that_it_can_afford(town):
    with_island(town)
    section = draw(town, costs=["25,000", ""], dear=line((200, 0), (300, 0)), far=line((200, 200), (300, 125)))
    town.run("optimize", plan=PLAN.replace("[0.2]", "[0.05, 0.125, 0.25]"), more=section)

    expected = [(100, -1, 100, -1, 250, 1, 0), (125, -1, 125, -1, 125, 1, 0), (5100, 5100, 5100, 5100, 100, 0, 0)]
    np.testing.assert_allclose(town.sql(COSTS), expected)
    assert [town.built(budget) for budget in (0.05, 0.125, 0.25)] == [[], ["far"], ["dear"]]
    # Ten trips ride 200 m at twice its length to the bank, or 400 m to the far link and 125 m beyond it.
    objectives = [10 * (400 + 5100), 10 * (800 + 125 + 250), 10 * (400 + 100)]
    assert [row[0] for row in town.sql("SELECT objective FROM plans ORDER BY budget_km")] == pytest.approx(objectives)


def test_no_trip_with_a_route_takes_a_stand_in(town):
    # The banks meet 1 km to the north, and an island lies between their southern ends.
    town.streets([line((0, 0), (0, 1000), (300, 1000), (300, 0)), line((100, 0), (180, 0))])
    town.zones(A=square(0, 0), B=square(300, 0))
    section = draw(town, "no_route_m = 500", west=line((0, 0), (100, 0)), east=line((180, 0), (300, 0)))
    town.run("optimize", plan=PLAN.replace("[0.2]", "[0.15, 0.22]"), more=section)

    graph = nx.MultiGraph()
    with_east = "SELECT source, target, CASE name WHEN 'east' THEN cost_on ELSE cost_off END FROM blocks"
    graph.add_weighted_edges_from(row for row in town.sql(f"{with_east} NATURAL JOIN block_costs") if row[2] >= 0)
    ((origin, destination),) = town.sql("SELECT origin_vertex, destination_vertex FROM pairs")
    assert nx.dijkstra_path_length(graph, origin, destination) == pytest.approx(2 * 2300)

    objectives = [row[0] for row in town.sql("SELECT objective FROM plans ORDER BY budget_km")]
    assert objectives == pytest.approx([10 * 2 * 2300, 10 * (100 + 2 * 80 + 120)])
