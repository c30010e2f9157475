"""Bridges and cuts that do not exist yet. Every expected value is worked by hand, or with networkx."""

import networkx as nx
import numpy as np
import pytest
import rasterio
from support.new_links import PLAN, draw, links
from support.towns import CRS, EAST, NORTH, grid, line, square

COSTS = """
SELECT cost_on, cost_off, back_on, back_off, budget_m, buildable::int, existing::int
FROM candidate_blocks JOIN block_costs USING (block_id) ORDER BY no_route, feature
"""


def with_island(town):
    """A street of 200 m lies 100 m east of the grid, with zone B at its southern end."""
    town.streets([*grid(), line((300, 0), (300, 200))])
    town.zones(A=square(0, 0), B=square(300, 0))


@pytest.mark.slow
def test_an_island_keeps_its_zones_and_gets_one_stand_in(town):
    with_island(town)
    town.run("snap", more=draw(town, long=line((200, 200), (300, 125)), short=line((200, 0), (300, 0))))

    assert links(town, no_route=True) == [(None, 100)]
    assert town.networks() == 1
    assert town.problems() == {}
    assert town.value("SELECT ST_X(geom) FROM access_points WHERE zone = 'B'") == EAST + 300
    assert town.value("SELECT sum(trips) FROM pairs") == 10


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
