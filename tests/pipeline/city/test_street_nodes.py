import networkx as nx
import pytest
from support.extracts import NO_SEARCH, ROAD, osm_town
from support.towns import Town

# A node's tags, and what it is taken for.
NODES = {
    "barrier=gate": None,
    "barrier=lift_gate access=destination": None,
    "barrier=bollard": None,
    "barrier=bollard access=no foot=yes": None,
    "barrier=kerb bicycle=no": None,
    "barrier=gate access=private bicycle=yes": None,
    "barrier=gate locked=yes bicycle=permissive": None,
    "barrier=wall access=yes": None,
    "highway=crossing crossing=uncontrolled bicycle=no": None,
    "barrier=gate locked=yes": "barrier",
    "barrier=gate access=private": "barrier",
    "barrier=swing_gate vehicle=no": "barrier",
    "barrier=gate access=yes bicycle=no": "barrier",
    "barrier=wall": "barrier",
    "barrier=fence": "barrier",
    "barrier=stile foot=yes": "barrier",
    "highway=traffic_signals": "signals",
    "highway=crossing crossing=traffic_signals": "signals",
    "crossing=marked crossing:signals=yes": "signals",
    "highway=crossing crossing_ref=toucan": "signals",
}


def vertices_at(town, x, y):
    near = f"ST_DWithin(geom, ST_SetSRID(ST_Point(500000 + {x}, 6140000 + {y}), ST_SRID(geom)), 0.1)"
    return [vertex for (vertex,) in town.sql(f"SELECT vertex_id FROM vertices WHERE {near}")]


def joined(town, start, end):
    graph = nx.Graph(town.sql("SELECT source, target FROM blocks WHERE rideable"))
    return any(nx.has_path(graph, a, b) for a in vertices_at(town, *start) for b in vertices_at(town, *end))


@pytest.mark.usefixtures("database")
def test_each_node_in_the_middle_of_a_way(tmp_path):
    places = [100 * index for index in range(len(NODES))]
    ways = [(ROAD, (x, 0), (x, 40), (x, 100)) for x in places] + [(ROAD, *((x, 0) for x in places))]
    node_tags = {(x, 40): tags for x, tags in zip(places, NODES, strict=True)}
    town = osm_town(Town(tmp_path), ways, "town.osm.pbf", node_tags=node_tags).run("split")

    kinds = dict(town.sql("SELECT street_id, kind FROM street_nodes"))
    assert {tags: kinds.get(way) for way, tags in enumerate(NODES, 1)} == NODES

    beyond = town.sql("SELECT street_id, length_m FROM blocks JOIN vertices ON vertex_id = source WHERE network > 1")
    assert dict(beyond) == pytest.approx({way: 60 for way, kind in kinds.items() if kind == "barrier"}, abs=0.05)


def test_a_barrier_at_a_junction_stops_only_the_way_through_it(town):
    ways = [
        (ROAD, (0, 0), (100, 0), (200, 0)),
        (f"{ROAD} name=Drive", (100, 0), (100, 80)),
        (f"{ROAD} bridge=yes", (50, -50), (100, 0, "above"), (150, 50)),
    ]
    osm_town(town, ways, node_tags={(100, 0): "barrier=gate locked=yes"}, sign=-1).run("split")
    assert (town.networks(), len(town.lengths())) == (4, 4)
    assert all(joined(town, end, (100, 0)) for end in ((0, 0), (200, 0), (100, 80)))
    assert joined(town, (50, -50), (150, 50))

    town.run("split", more='[[streets.rules]]\nwhere = { name = "Drive" }\nrideable = true')
    assert joined(town, (0, 0), (200, 0)) and joined(town, (0, 0), (100, 80))


def test_trips_go_round_a_gate_from_either_side(town):
    ways = [(ROAD, (0, 0), (100, 0)), (ROAD, (100, 0), (200, 0)), (ROAD, (0, 0), (0, 50), (200, 50), (200, 0))]
    osm_town(town, ways, node_tags={(100, 0): "barrier=gate access=private"})
    assert town.run("optimize", plan=NO_SEARCH).objective() == pytest.approx(10 * 300 * 1.5, rel=1e-3)


def test_a_signalled_crossing_has_its_signals_on_the_road(town):
    crossing = "highway=cycleway cycleway=crossing crossing="
    ways = [
        (ROAD, (0, 0), (50, 0), (100, 0), (150, 0), (200, 0)),
        (f"{crossing}traffic_signals", (50, -9), (50, 0), (50, 9)),
        (f"{crossing}unmarked", (100, -9), (100, 0), (100, 9)),
        (f"{crossing}traffic_signals", (150, -9), (150, 0), (150, 9)),
    ]
    osm_town(town, ways, node_tags={(150, 0): "crossing=traffic_signals"}).run("split")
    signals = "SELECT street_id, round(ST_X(geom)) - 500000, round(ST_Y(geom)) - 6140000 FROM street_nodes ORDER BY 1"
    assert town.sql(signals) == [(1, 150, 0), (2, 50, 0), (4, 150, 0)]
