import pandas as pd
import pytest
import shapely
from support.towns import line, write_layer
from support.two_routes import DETOUR, MAIN, NAMES, outcome


@pytest.mark.slow
def test_plainly_and_with_features_that_do_not_apply(two_routes):
    assert outcome(two_routes) == (["AV Main"], 4000)
    idle = '[[streets.rules]]\nwhere = { name = "None" }\nrideable = false\n[crossings]\nby_legs = { 3 = 50 }'
    assert outcome(two_routes, more=idle) == (["AV Main"], 4000)


@pytest.mark.slow
def test_one_way_streets(two_routes):
    # Against Main's traffic 10 riders take the detour, at 900: building Main saves them 5000, and Back 12 x 200 + 2000.
    two_routes.trips(("A", "B", 10), ("C", "D", 12))
    assert outcome(two_routes) == (["Back"], 10 * 600 + 12 * 400)
    assert outcome(two_routes, streets='one_way = { column = "way", along = [1], against = [-1] }') == (
        ["AV Main"],
        4000 + 12 * 600,
    )
    main = two_routes.run().layer("blocks").set_index("name").loc["AV Main"]
    assert (main.cost_on, main.cost_off, main.back_on, main.back_off) == (400, 1200, 400, 600)


@pytest.mark.slow
def test_two_opposite_one_way_lines_are_a_two_way_street(two_routes):
    # The null turns the column's true and false into 1 and 0.
    lines, flags = [MAIN, MAIN.reverse(), *DETOUR], pd.array([True, True, False, True, None], "boolean")
    two_routes.streets(lines, file="s.gpkg", name=["AV Main", *NAMES], one=flags)
    two_routes.run("optimize", streets='one_way = { column = "one", along = [true] }')
    costs = two_routes.sql(
        "SELECT name, cost_off, back_off FROM blocks JOIN block_costs USING (block_id) ORDER BY 1 LIMIT 2"
    )
    assert costs == [("AV Main", 600, 600), ("Back", 600, 1200)]


@pytest.mark.slow
def test_a_repair_makes_no_junction_to_pay_for(two_routes):
    two_routes.streets([MAIN, line((0, -30), (400, -30))], name=["Av", "Av"])
    assert outcome(two_routes, more="[crossings]\nby_legs = { 3 = 50 }") == (["Av"] * 3, 4000)


@pytest.mark.slow
def test_crossings(two_routes):
    halves_and_a_side_street = [line((0, 0), (200, 0)), line((200, 0), (400, 0)), line((200, 0), (200, -50))]
    two_routes.streets(halves_and_a_side_street + DETOUR, name=["AV Main", "AV Main", "Side", *NAMES[1:]])
    assert outcome(two_routes, more="[crossings]\nby_legs = { 3 = 50, 4 = 500 }") == (["AV Main"] * 2, 4500)
    assert outcome(two_routes, more="[crossings]\nby_legs = { 3 = 350 }") == (["Back"], 7000)
    write_layer(two_routes.folder / "lights.shp", [shapely.Point(205, 5), shapely.Point(200, 50)])
    assert outcome(two_routes, more='[crossings.points]\npath = "lights.shp"\ncost_m = 350') == (["Back"], 7000)
    assert two_routes.problems("cost_problems") == {"crossing_unmatched": 1}
