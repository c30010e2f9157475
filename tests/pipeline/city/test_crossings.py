"""Crossings of stressful roads, and the stress of blocks. Each value is worked by hand from docs/crossings.md."""

import networkx as nx
import pytest
from support.extracts import osm_town
from support.towns import EAST, NORTH, Town, line, square, write_layer

from pipeline.running.runner import run_preparation
from pipeline.running.workspace import in_workspace

PRICES = "[crossings]\nby_stress = { 3 = 80, 4 = 300 }\nbuild_m = 400\n"
FOUR = "highway=primary name=Main"
THREE = "highway=tertiary name=High"
SIDE = "highway=residential name=Side"
TRACK = "highway=cycleway"
WEST, MIDDLE, EAST_END, SOUTH, NORTH_END = (-150, 0), (0, 0), (150, 0), (0, -100), (0, 100)
ROAD = (FOUR, WEST, MIDDLE, EAST_END)
ACROSS = (SIDE, SOUTH, MIDDLE, NORTH_END)
DUAL = [(f"{FOUR} oneway=yes", WEST, MIDDLE, EAST_END), (f"{FOUR} oneway=yes", (150, 20), (0, 20), (-150, 20))]
SIGNALS = "highway=traffic_signals"
AVENUE = (0, 20, 41, 65, 85, 106)
# Each layout's ways, and its crossings as (cost, whether it can be built, the sum over its blocks).
LAYOUTS = {
    "crossroads": ([ROAD, ACROSS], [(300, True, 300)]),
    "side street": ([ROAD, (SIDE, SOUTH, MIDDLE)], [(300, False, 150)]),
    "signals": ([(FOUR, WEST, (-15, 0), MIDDLE, EAST_END), ACROSS], [(25, False, 25)]),
    "signals further on": ([(FOUR, WEST, (-60, 0), MIDDLE, EAST_END), ACROSS], [(300, True, 300)]),
    "signals on a bridge above": ([ROAD, ACROSS, (SIDE, (5, -50), (5, 0), (5, 50))], [(300, True, 300)]),
    "road with a track": ([(f"{FOUR} cycleway=track", *ROAD[1:]), ACROSS], [(300, True, 300)]),
    "road closed to bicycles": ([(f"{FOUR} bicycle=no", *ROAD[1:]), ACROSS], [(300, True, 300)]),
    "motorway": ([("highway=motorway", *ROAD[1:]), ACROSS], [(300, False, 300)]),
    "three over four": ([ROAD, (THREE, *ACROSS[1:])], [(300, True, 300)]),
    "four over four": ([ROAD, (FOUR, *ACROSS[1:])], []),
    "four ends on three": ([(THREE, *ROAD[1:]), (FOUR, SOUTH, MIDDLE)], []),
    "bridge": ([ROAD, (SIDE, SOUTH, (0, 0, "above"), NORTH_END)], []),
    "stress changes": ([(FOUR, WEST, MIDDLE), (THREE, MIDDLE, EAST_END)], []),
    "stress changes at a crossroads": ([(FOUR, WEST, MIDDLE), (THREE, MIDDLE, EAST_END), ACROSS], [(300, True, 300)]),
    "road ends": ([(FOUR, WEST, MIDDLE), (SIDE, MIDDLE, EAST_END), ACROSS], []),
    "carriageways end": ([(FOUR, (-150, 9), MIDDLE), (FOUR, (-150, -9), MIDDLE), (SIDE, MIDDLE, EAST_END)], []),
    "dual": ([*DUAL, (SIDE, SOUTH, MIDDLE, (0, 20), NORTH_END)], [(300, True, 300)]),
    "gap in a median": ([*DUAL, (SIDE, MIDDLE, (0, 20))], []),
    "path along a median": (
        [*DUAL, (SIDE, SOUTH, MIDDLE, (0, 10), (0, 20), NORTH_END), (TRACK, (-150, 10), (0, 10), (150, 10))],
        [(300, True, 300)],
    ),
    "slip lane": (
        [
            (FOUR, WEST, (-60, 0), MIDDLE, EAST_END),
            ("highway=tertiary_link", (-60, 0), (0, 15), (60, 60)),
            (TRACK, SOUTH, MIDDLE, (0, 15), NORTH_END),
        ],
        [(300, True, 300)],
    ),
    "staggered": (
        [(FOUR, WEST, MIDDLE, (30, 0), EAST_END), (SIDE, SOUTH, MIDDLE), (SIDE, (30, 0), (30, 100))],
        [(300, True, 300)],
    ),
    "two on one side": (
        [(FOUR, WEST, MIDDLE, (30, 0), EAST_END), (SIDE, SOUTH, MIDDLE), (SIDE, (30, 0), (30, -100))],
        [(300, False, 300)],
    ),
    "crescent": (
        [(FOUR, WEST, MIDDLE, (30, 0), EAST_END), (SIDE, MIDDLE, SOUTH, (30, -100), (30, 0))],
        [(300, False, 300)],
    ),
    "two roads": (
        [ROAD, (THREE, (-150, 100), NORTH_END, (150, 100)), (*ACROSS, (0, 200))],
        [(80, True, 80), (300, True, 300)],
    ),
    "track alongside": (
        [ROAD, (SIDE, SOUTH, (0, -8), MIDDLE), (TRACK, (-150, -8), (0, -8), (150, -8))],
        [(300, False, 150)],
    ),
    "track joins the road": ([ROAD, (TRACK, (-150, -8), (-30, -8), MIDDLE)], []),
    "two crossroads": (
        [(FOUR, WEST, MIDDLE, (35, 0), EAST_END), ACROSS, (SIDE, (35, -100), (35, 0), (35, 100))],
        [(300, True, 300), (300, True, 300)],
    ),
    # Each side street is near the next, and only three fit in 60 m.
    "avenue": (
        [(FOUR, WEST, *((x, 0) for x in AVENUE), EAST_END), *((SIDE, (x, -100), (x, 0), (x, 100)) for x in AVENUE)],
        [(300, True, 900), (300, True, 900)],
    ),
    "roundabout": (
        [
            (FOUR, WEST, (-12, 0)),
            (f"{FOUR} junction=roundabout", (-12, 0), (0, -12), (12, 0), (0, 12), (-12, 0)),
            (SIDE, SOUTH, (0, -12)),
            (SIDE, NORTH_END, (0, 12)),
        ],
        [(300, False, 150), (300, False, 150)],
    ),
    "ramp": ([(THREE, *ROAD[1:]), ("highway=trunk_link", *ACROSS[1:])], []),
}
SIGNALS_AT = {"signals": (-15, 0), "signals further on": (-60, 0), "signals on a bridge above": (5, 0)}
APART_M = 500
_CROSSINGS = f"""
SELECT round((ST_Y(geom) - {NORTH}) / {APART_M})::int, crossings.cost_m, budget_m IS NOT NULL, sum(shares.cost_m)
FROM crossings JOIN crossing_blocks AS shares USING (crossing_id) GROUP BY crossings.crossing_id ORDER BY 1, 2
"""


def price(town, **sections):
    """Every step before the search."""
    in_workspace(town.write(**sections), None, run_preparation)
    return town


def moved(point, layout):
    return (point[0], point[1] + APART_M * list(LAYOUTS).index(layout), *point[2:])


@pytest.fixture(scope="module")
def layouts(database, tmp_path_factory):  # noqa: ARG001
    """All the layouts, one north of another, with a quiet street from each western end to the next."""
    ways = [(tags, *(moved(at, name) for at in points)) for name in LAYOUTS for tags, *points in LAYOUTS[name][0]]
    ways.append((SIDE, *(moved(WEST, name) for name in LAYOUTS)))
    signals = {moved(point, name): SIGNALS for name, point in SIGNALS_AT.items()}
    town = osm_town(Town(tmp_path_factory.mktemp("layouts")), ways, node_tags=signals)
    town.zones(A=square(*SOUTH), B=square(*NORTH_END))
    return price(town, more=PRICES)


def test_each_layout(layouts):
    found = {name: [] for name in LAYOUTS}
    for place, *crossing in layouts.sql(_CROSSINGS):
        found[list(LAYOUTS)[place]].append(tuple(crossing))
    assert found == {name: crossings for name, (_, crossings) in LAYOUTS.items()}


def ride_m(town, start, end):
    graph = nx.DiGraph()
    costs = "SELECT source, target, cost_off, back_off FROM blocks JOIN block_costs USING (block_id)"
    for source, target, forth, back in town.sql(costs):
        graph.add_weighted_edges_from([(source, target, forth), (target, source, back)])
    nearest = "SELECT vertex_id FROM vertices ORDER BY geom <-> ST_SetSRID(ST_Point({}, {}), ST_SRID(geom)) LIMIT 1"
    ends = (town.value(nearest.format(EAST + x, NORTH + y)) for x, y in (start, end))
    return nx.dijkstra_path_length(graph, *ends)


def test_crossing_pays_once_and_riding_along_nothing(layouts):
    for name, expected_m in {"crossroads": 300 + 300, "dual": 300 + 300, "signals": 300 + 25}.items():
        assert ride_m(layouts, moved(SOUTH, name), moved(NORTH_END, name)) == pytest.approx(expected_m, abs=0.5)
        assert ride_m(layouts, moved(WEST, name), moved(EAST_END, name)) == pytest.approx(300 * 4, abs=0.5)


def test_a_crossing_has_its_name_price_and_saving(layouts):
    first = f"FROM crossings WHERE ST_Y(geom) < {NORTH + 1}"
    assert layouts.sql(f"SELECT name, stress, signals, budget_m {first}") == [("Main / Side", 4, False, 400)]
    shares = f"SELECT cost_m, saving_m FROM crossing_blocks WHERE crossing_id = (SELECT crossing_id {first})"
    assert layouts.sql(shares) == [(150, 137.5)] * 2
    unbuildable = "SELECT sum(saving_m) FROM crossing_blocks JOIN crossings USING (crossing_id) WHERE budget_m IS NULL"
    assert layouts.value(unbuildable) == 0


def test_any_layer_has_crossings_by_its_rules_and_across_repairs(town):
    # The southern side street stops 3 m short, and the road has a gap of 4 m.
    streets = [
        ("Main", line((-100, 0), (0, 0), (100, 0))),
        ("Main", line((104, 0), (200, 0))),
        ("Side", line((0, -100), (0, -3))),
        ("Side", line((0, 0), (0, 100))),
        ("Slow", line((0, 100), (100, 100))),
    ]
    town.streets([shape for _, shape in streets], name=[name for name, _ in streets])
    town.zones(A=square(0, -100), B=square(0, 100))
    rules = '[[streets.rules]]\nwhere = { name = "Slow" }\npenalty = 1.2\n'
    rules += '[[streets.rules]]\nwhere = { name = ["Main", "Slow"] }\nstress = 4\n'
    prices = "[crossings]\nby_stress = { 3 = 80 }\ncost = 50\n"
    price(town, plan="budgets_km = [1]\ncost_per_km = 200", more=rules + prices)

    assert town.sql("SELECT name, stress, cost_m, budget_m FROM crossings") == [("Main / Side", 4, 80, 250)]
    assert ride_m(town, (0, -100), (0, 100)) == pytest.approx(200 * 1.5 + 80)
    assert ride_m(town, (-100, 0), (200, 0)) == pytest.approx(296 * 4 + 4 * 1.5)
    assert ride_m(town, (0, 100), (100, 100)) == pytest.approx(120)
    stress = "SELECT DISTINCT name, stress FROM blocks JOIN block_traits USING (block_id) WHERE street_id > 0"
    assert dict(town.sql(stress)) == {"Main": 4, "Side": 0, "Slow": 4}


def test_signals_are_never_dearer_than_none(town):
    osm_town(town, [(THREE, *ROAD[1:]), ACROSS], node_tags={MIDDLE: SIGNALS})
    town.zones(A=square(*SOUTH), B=square(*NORTH_END))
    price(town, more="[crossings]\nby_stress = { 3 = 10, 4 = 300 }\nbuild_m = 400")
    assert town.sql("SELECT signals, cost_m, budget_m FROM crossings") == [(True, 10, None)]


def test_a_new_link_is_a_quiet_leg(town):
    town.streets(
        [line(WEST, MIDDLE, EAST_END), line(SOUTH, MIDDLE), line((-150, 100), NORTH_END), line(WEST, (-150, 100))]
    )
    town.zones(A=square(*SOUTH), B=square(*NORTH_END))
    write_layer(town.folder / "links.gpkg", [line(MIDDLE, NORTH_END)])
    more = '[candidates]\npath = "links.gpkg"\n[[streets.rules]]\nwhere = { name = "Street 0" }\nstress = 4\n'
    price(town, more=more + PRICES)

    assert town.sql("SELECT cost_m, budget_m FROM crossings") == [(300, 400)]
    link = "SELECT cost_on, cost_off FROM block_costs JOIN candidate_blocks USING (block_id)"
    assert town.sql(link) == [(pytest.approx(100 + 150), -1)]


def test_no_crossing_is_offered_outside_the_boundary(town):
    ways = [ROAD, (THREE, (-150, 200), (0, 200), (150, 200)), (*ACROSS, (0, 200), (0, 300))]
    osm_town(town, ways).zones(A=square(*SOUTH), B=square(*NORTH_END))
    town.run("load", more=PRICES)
    town.sql("""UPDATE streets SET attributes = attributes || '{"ciclovias:outside": "yes"}' WHERE name = 'High'""")
    price(town)
    assert town.sql("SELECT stress, budget_m FROM crossings ORDER BY 1") == [(3, None), (4, 400)]


def test_a_layer_with_no_stress_gets_a_warning(town, capsys):
    price(town, more=PRICES)
    assert "`by_stress` in [crossings] has no effect" in "".join(capsys.readouterr())
    assert town.value("SELECT count(*) FROM crossings") == 0


# The factors along and against, the block's stress, and whether it is a cycleway and is walked against the traffic.
PAINT = {
    "highway=secondary cycleway=lane": (1.5, 1.5, 2, False, False),
    "highway=secondary cycleway=lane maxspeed=60": (2.5, 2.5, 3, False, False),
    "highway=secondary cycleway=lane maxspeed=80": (4, 4, 4, False, False),
    "highway=secondary cycleway=lane lanes=4": (2.5, 2.5, 3, False, False),
    "highway=residential cycleway:both=lane": (1.1, 1.1, 1, False, False),
    "highway=secondary cycleway:right=lane": (1.5, 2.5, 3, False, False),
    "highway=secondary cycleway:right=track cycleway:left=lane": (1, 1.5, 2, False, False),
    "highway=secondary oneway=yes cycleway:right=lane": (1.5, 3, 2, False, True),
    "highway=secondary oneway=yes cycleway=lane lanes=3": (2.5, 3, 3, False, True),
    "highway=secondary oneway=yes cycleway=opposite_lane": (2.5, 1.5, 3, False, False),
    "highway=primary cycleway=track": (1, 1, 1, True, False),
    "highway=primary cycleway=lane name=Ruled": (1.5, 1.5, 2, False, False),
    "highway=path": (1.1, 1.1, 1, False, False),
}


def test_paint_lowers_the_stress_and_can_be_upgraded(town):
    osm_town(town, [(tags, (100 * index, 0), (100 * index + 100, 0)) for index, tags in enumerate(PAINT)])
    more = '[streets.osm]\nlanes = "by_stress"\n[[streets.rules]]\nwhere = { name = "Ruled" }\nstress = 2'
    rows = price(town, more=more).sql(
        "SELECT cost_off / length_m, back_off / length_m, stress, existing, one_way_back, buildable "
        "FROM blocks JOIN block_costs USING (block_id) JOIN block_traits USING (block_id) ORDER BY street_id"
    )
    found = [(round(along, 2), round(against, 2), *states) for along, against, *states, _ in rows]
    assert dict(zip(PAINT, found, strict=True)) == PAINT
    assert all(buildable != existing for *_, existing, _, buildable in rows)
