"""Barriers, signals, ferries and squares, and the study's rules on top of the tags."""

import networkx as nx
import pytest
from support.extracts import osm_town, tag_elements, write_extract
from support.towns import Town, line, square, write_layer

from gis_loader.osm.tags import TAGS
from gis_loader.osm.ways import read_ways

ROAD = "highway=residential"
NO_SEARCH = 'budgets_km = [0]\nmethod = "busiest"'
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


def costs(town):
    """By way: the cost along it and against it today, whether it has a cycleway, and whether one may be built."""
    rows = town.sql(
        "SELECT osm_id, sum(CASE WHEN existing THEN cost_on ELSE cost_off END), "
        "sum(CASE WHEN existing THEN back_on ELSE back_off END), bool_or(existing), bool_or(buildable) "
        "FROM block_tags JOIN block_costs USING (block_id) GROUP BY osm_id"
    )
    return {way: (round(forth), round(back), *states) for way, forth, back, *states in rows}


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


def test_a_ferry_costs_its_time_and_is_no_cycleway(town):
    ways = [
        (ROAD, (0, 0), (0, 100), (0, 200), (0, 300)),
        (ROAD, (1000, 0), (1000, 100), (1000, 200), (1000, 300)),
        ("route=ferry duration=00:05 bicycle=designated", (0, 0), (500, 0), (1000, 0)),
        ("route=ferry interval=00:08", (0, 100), (1000, 100)),
        ("man_made=pier", (0, 200), (20, 200)),
        ("route=ferry duration=6 interval=24:00", (20, 200), (1000, 200)),
        ("route=ferry name=Cheap", (0, 300), (1000, 300)),
        ("route=ferry", (500, 0), (500, -100)),
        ("route=ferry", (0, 0), (-400_000, 0)),
    ]
    write_layer(town.folder / "drawn.gpkg", [line((0, 100), (1000, 100))])
    more = '[existing]\npath = "drawn.gpkg"\n[[streets.rules]]\nwhere = { route = "ferry" }\nbuildable = true\n'
    more += '[[streets.rules]]\nwhere = { name = "Cheap" }\npenalty = 2'
    osm_town(town, ways).zones(A=square(0, 0), B=square(1000, 0))
    found = costs(town.run("optimize", plan=NO_SEARCH, more=more))

    # At 250 m a minute: 5 on board and 10 of waiting; 6 at 10 km/h and 4; 6 and 30.
    expected_m = {"3": 3750, "4": 2500, "5": 60, "6": 9000, "7": 2000}
    assert {way: found[way] for way in expected_m} == {way: (m, m, False, False) for way, m in expected_m.items()}
    assert "9" not in found
    assert town.value("SELECT share_on_cycleway FROM plans") == 0


def test_only_piers_and_ferries_that_join_two_places_on_land_are_kept(tmp_path):
    pier = "man_made=pier"
    ways = [
        (ROAD, (0, 0), (0, 100), (0, 200), (0, 300)),
        (ROAD, (1000, 0), (1000, 100)),
        (pier, (0, 0), (20, 0), (40, 0)),
        ("route=ferry", (20, 0), (980, 0)),
        (pier, (980, 0), (1000, 0)),
        (f"{pier} highway=footway", (0, 300), (20, 300)),
        # A finger of the first pier, a ring on one node, a trip round the bay, and a pier that touches nothing.
        (pier, (20, 0), (20, 30)),
        (pier, (0, 100), (20, 100), (20, 120), (0, 100)),
        (pier, (0, 200), (20, 200)),
        ("route=ferry", (20, 200), (500, 200), (500, 250), (20, 200)),
        (pier, (500, 500), (520, 500)),
    ]
    layer, left_out = read_ways(write_extract(tmp_path / "town.osm", ways))
    assert [tags["osm_id"] for tags in layer.features[TAGS]] == list("123456")
    assert left_out == {"dead_end_pier_or_ferry": 5}


def test_a_pier_between_streets_is_kept_only_as_a_link_or_for_bicycles(tmp_path):
    pier = "man_made=pier"
    ways = [
        (ROAD, (0, 0), (0, 100), (0, 200), (0, 300), (0, 400), (100, 400), (100, 300), (100, 0)),
        (ROAD, (200, 0), (300, 0)),
        # The way round is 900 m; there is none; it is for bicycles; and the way round is only 300 m.
        (pier, (0, 0), (100, 0)),
        (pier, (100, 400), (200, 0)),
        (f"{pier} bicycle=yes", (0, 100), (-20, 150), (0, 200)),
        (pier, (0, 300), (100, 300)),
    ]
    layer, left_out = read_ways(write_extract(tmp_path / "town.osm", ways))
    assert [tags["osm_id"] for tags in layer.features[TAGS]] == list("12345")
    assert left_out == {"pier_beside_streets": 1}


def test_a_committed_scheme_across_the_water_leaves_the_ferry_out(town):
    ways = [(ROAD, (0, 0), (100, 0)), ("route=ferry", (100, 0), (400, 0)), (ROAD, (400, 0), (500, 0))]
    write_layer(town.folder / "promised.gpkg", [line((0, 0), (500, 0))])
    osm_town(town, ways).zones(A=square(0, 0), B=square(500, 0))
    town.run("optimize", plan="budgets_km = []", more='[must_build]\npath = "promised.gpkg"')
    assert town.sql("SELECT street_id FROM ordered_blocks JOIN blocks USING (block_id) ORDER BY 1") == [(1,), (3,)]
    assert town.sql("SELECT round(metres) FROM order_problems") == [(300,)]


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


def test_rules_on_existing_cycleways_and_bans(town):
    tags = [
        f"{ROAD} oneway=yes ref=built",
        f"{ROAD} oneway=yes cycleway=lane ref=paint",
        f"{ROAD} cycleway:right=lane ref=paint;old",
        "highway=pedestrian bicycle=no ref=lifted",
        "highway=pedestrian bicycle=no",
    ]
    ways = [(text, (100 * index, 0), (100 * index, 100)) for index, text in enumerate(tags)]
    ways.append((ROAD, *((100 * index, 0) for index in range(len(tags)))))
    rules = {"built": "existing = true", "paint": "existing = false", "lifted": "buildable = true"}
    more = "".join(f'[[streets.rules]]\nwhere = {{ ref = "{ref}" }}\n{rule}\n' for ref, rule in rules.items())
    found = costs(osm_town(town, ways).run("optimize", plan=NO_SEARCH, more=more))
    assert found["1"][:3] == (100, 100, True)
    assert [found[way] for way in "2345"] == [
        (150, 300, False, True),
        (150, 150, False, True),
        (300, 300, False, True),
        (300, 300, False, False),
    ]


def test_a_street_outside_the_boundary_is_only_ridden_through(town):
    town.streets([line((0, 0), (100, 0)), line((100, 0), (200, 0))], file="s.gpkg")
    more = '[[streets.rules]]\nwhere = { name = "Street *" }\nbuildable = true'
    town.run("load", more=more, plan=NO_SEARCH)
    town.sql("""UPDATE streets SET attributes = attributes || '{"ciclovias:outside": "yes"}' WHERE name = 'Street 1'""")
    states = "SELECT rideable, may_start, buildable FROM blocks JOIN block_costs USING (block_id) ORDER BY name"
    assert town.run("optimize").sql(states) == [(True, True, True), (True, False, False)]
