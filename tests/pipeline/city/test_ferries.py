from support.extracts import NO_SEARCH, ROAD, costs, osm_town
from support.towns import line, square, write_layer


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


def test_a_committed_scheme_across_the_water_leaves_the_ferry_out(town):
    ways = [(ROAD, (0, 0), (100, 0)), ("route=ferry", (100, 0), (400, 0)), (ROAD, (400, 0), (500, 0))]
    write_layer(town.folder / "promised.gpkg", [line((0, 0), (500, 0))])
    osm_town(town, ways).zones(A=square(0, 0), B=square(500, 0))
    town.run("optimize", plan="budgets_km = []", more='[must_build]\npath = "promised.gpkg"')
    assert town.sql("SELECT street_id FROM ordered_blocks JOIN blocks USING (block_id) ORDER BY 1") == [(1,), (3,)]
    assert town.sql("SELECT round(metres) FROM order_problems") == [(300,)]
