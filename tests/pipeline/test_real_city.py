"""Each feature changes the plan in a way worked out by hand.

From A to B run Main, 400 m straight, and a detour of 600 m: West 100 m, Back 400 m, East 100 m. Ten trips go from A
to B, and the budget is 400 m. Plainly, Main is built and the objective is 4000.
"""

import csv
import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from support.processes import fail, succeed
from support.towns import CRS, EAST, NORTH, line, square, write_layer

from pipeline.errors import StudyError

MAIN, DETOUR = line((0, 0), (400, 0)), [line((0, 0), (0, 100)), line((0, 100), (400, 100)), line((400, 100), (400, 0))]
NAMES = ["AV Main", "West", "Back", "East"]


@pytest.fixture
def city(town):
    town.streets([MAIN, *DETOUR], name=NAMES, way=[-1, 0, 0, 0])
    town.zones(A=square(0, 0), B=square(400, 0), C=square(0, 100), D=square(400, 100))
    town.write(plan="budgets_km = [0.4]\niterations = 2")
    return town


def outcome(city, **sections):
    city.run("optimize", **sections)
    return city.built(), pytest.approx(city.objective())


def rule(setting):
    return f'[[streets.rules]]\nwhere = {{ NAME = ["av *"] }}\n{setting}'


def test_plainly_and_with_features_that_do_not_apply(city):
    assert outcome(city) == (["AV Main"], 4000)
    idle = '[[streets.rules]]\nwhere = { name = "None" }\nrideable = false\n[crossings]\nby_legs = { 3 = 50 }'
    assert outcome(city, more=idle) == (["AV Main"], 4000)


@pytest.mark.parametrize(
    ("setting", "built", "objective"),
    [
        ("rideable = false", ["Back"], 7000),
        ("buildable = false", [], 6000),
        ("buildable = false\npenalty = 2", ["Back"], 7000),
        ("build_cost = 1.01\npenalty = 2", ["Back"], 7000),
    ],
)
def test_rules(city, setting, built, objective):
    assert outcome(city, more=rule(setting)) == (built, objective)


def test_a_rule_in_the_outputs(city):
    blocks = (
        city.run(more=rule("rideable = false") + '\n[[streets.rules]]\nwhere = { name = "Back" }\nbuild_cost = 0.5')
        .layer("blocks")
        .set_index("name")
    )
    assert (blocks.cost_off["AV Main"], blocks.budget_m["Back"]) == (-1, 200)
    assert city.built() == ["Back", "East", "West"]


def test_one_way_streets(city):
    # Against Main's traffic 10 riders take the detour, at 900: building Main saves them 5000, and Back 12 x 200 + 2000.
    city.trips(("A", "B", 10), ("C", "D", 12))
    assert outcome(city) == (["Back"], 10 * 600 + 12 * 400)
    assert outcome(city, streets='one_way = { column = "way", along = [1], against = [-1] }') == (
        ["AV Main"],
        4000 + 12 * 600,
    )
    main = city.run().layer("blocks").set_index("name").loc["AV Main"]
    assert (main.cost_on, main.cost_off, main.back_on, main.back_off) == (400, 1200, 400, 600)


def test_two_opposite_one_way_lines_are_a_two_way_street(city):
    # The null turns the column's true and false into 1 and 0.
    lines, flags = [MAIN, MAIN.reverse(), *DETOUR], pd.array([True, True, False, True, None], "boolean")
    city.streets(lines, file="s.gpkg", name=["AV Main", *NAMES], one=flags)
    city.run("optimize", streets='one_way = { column = "one", along = [true] }')
    costs = city.sql("SELECT name, cost_off, back_off FROM blocks JOIN block_costs USING (block_id) ORDER BY 1 LIMIT 2")
    assert costs == [("AV Main", 600, 600), ("Back", 600, 1200)]


def test_a_repair_makes_no_junction_to_pay_for(city):
    city.streets([MAIN, line((0, -30), (400, -30))], name=["Av", "Av"])
    assert outcome(city, more="[crossings]\nby_legs = { 3 = 50 }") == (["Av"] * 3, 4000)


def test_existing_cycleways(city):
    city.trips(("A", "B", 10), ("C", "D", 1))
    beside_main, across_back, in_a_park = (
        line((-5, 8), (405, 6)),
        line((200, 70), (200, 130)),
        line((50, 50), (150, 50)),
    )
    write_layer(
        city.folder / "bike.gpkg", [beside_main, across_back, in_a_park, DETOUR[1]], crs=4326, kind=[1, 1, 1, 2]
    )
    assert outcome(city, more='[existing]\npath = "bike.gpkg"\nkeep = { kind = [1] }') == (["Back"], 4400)
    network = city.run().summary()["network"]
    assert (network["existing_m"], network["existing_unmatched_m"]) == (400, pytest.approx(160))
    assert list(city.layer("existing").name) == ["AV Main"]


def test_a_cycleway_on_a_median_keeps_to_one_carriageway(city):
    city.streets([line((x, y), (x + 100, y)) for y in (-10, 10) for x in range(0, 400, 100)], name=["Av"] * 8)
    write_layer(city.folder / "bike.shp", [line((0, 2), (100, 2), (110, -2), (300, -2), (310, 2), (400, 2))])
    existing = city.run(more='[existing]\npath = "bike.shp"').layer("existing")
    assert (set(existing.centroid.y - NORTH), existing.length.sum()) == ({10}, pytest.approx(400))


def test_slope_from_z_values(city):
    # Main climbs 7 % for 200 m, which adds 3.24 x 200: dearer than the flat detour even with a cycleway.
    city.streets([line((0, 0, 0), (200, 0, 14), (400, 0, 0)), *shapely.force_3d(DETOUR)], name=NAMES)
    assert outcome(city, more="[slope]") == (["Back"], 7000)
    assert outcome(city, more="[slope]\ntable = [[5, 0.5]]") == (["AV Main"], 5000)
    city.streets(list(shapely.force_3d([MAIN, *DETOUR])), name=NAMES)
    with pytest.raises(StudyError, match="has no Z values"):
        city.run()


def test_slope_from_a_raster(city):
    heights = np.tile(0.03 * np.arange(-95, 600, 10), (40, 1))
    corner = rasterio.Affine(10, 0, EAST - 100, 0, -10, NORTH + 200)
    with rasterio.open(city.folder / "dem.tif", "w", "GTiff", 70, 40, 1, CRS, corner, "float64") as raster:
        raster.write(heights, 1)
    city.trips(("A", "B", 10), ("B", "A", 1))
    assert outcome(city, more='[slope]\nraster = "dem.tif"') == (["AV Main"], 10 * 400 * 1.37 + 400)


def test_crossings(city):
    halves_and_a_side_street = [line((0, 0), (200, 0)), line((200, 0), (400, 0)), line((200, 0), (200, -50))]
    city.streets(halves_and_a_side_street + DETOUR, name=["AV Main", "AV Main", "Side", *NAMES[1:]])
    assert outcome(city, more="[crossings]\nby_legs = { 3 = 50, 4 = 500 }") == (["AV Main"] * 2, 4500)
    assert outcome(city, more="[crossings]\nby_legs = { 3 = 350 }") == (["Back"], 7000)
    write_layer(city.folder / "lights.shp", [shapely.Point(205, 5), shapely.Point(200, 50)])
    assert outcome(city, more='[crossings.points]\npath = "lights.shp"\ncost_m = 350') == (["Back"], 7000)
    assert city.problems("cost_problems") == {"crossing_unmatched": 1}


def test_phases(city):
    # 100 m buys only West, which saves 50. Then 400 m would buy Main and save 2000, but 300 m are left.
    city.trips(("A", "B", 10), ("A", "C", 1))
    assert outcome(city, plan="budgets_km = [0.1, 0.4]\niterations = 2") == (["AV Main"], 4150)
    assert outcome(city, plan="budgets_km = [0.1, 0.4, 0.5]\niterations = 2\nphased = true") == (
        ["AV Main", "West"],
        4100,
    )
    second = city.run().summary()["plans"][1]
    assert (city.built(0.4), second["objective"], second["free_objective"]) == (["West"], 6100, 4150)
    assert second["phasing_cost"] == pytest.approx(1950 / 2000) and second["lower_bound"] <= 4150
    assert city.layer("0.5km/cycleways").set_index("name").phase.to_dict() == {"West": 1, "AV Main": 3}


def test_projects_are_named_and_ranked(city):
    city.trips(("A", "B", 10), ("C", "D", 30))
    with (city.run(plan="budgets_km = [0.8]").out / "0.8km" / "projects.csv").open() as file:
        projects = [(row["name"], {row["from"], row["to"]}, float(row["per_km"])) for row in csv.DictReader(file)]
    assert projects == [("Back", {"West", "East"}, 15), ("AV Main", {"West", "East"}, 5)]


def test_a_short_piece_joins_the_project_it_touches(city):
    city.trips(("C", "B", 10), ("A", "B", 1))
    projects = city.run(plan="budgets_km = [0.5]", more=rule("rideable = false")).layer("0.5km/projects")
    assert (list(projects.name), list(projects.length_m)) == (["Back + East"], [500])


def test_what_if(city):
    write_layer(city.folder / "idea.shp", [line((0, 104), (400, 97)), line((50, 50), (150, 50))])
    result = json.loads(succeed("evaluate", city.file, city.folder / "idea.shp", "--json").stdout)
    assert [(result[plan]["built_m"], result[plan]["objective"]) for plan in ("drawn", "optimised")] == [
        (400, 6000),
        (400, 4000),
    ]
    assert result["unmatched_m"] == pytest.approx(100)
    write_layer(city.folder / "idea.shp", [line((50, 50), (150, 50))])
    assert "adds no cycleway" in fail("evaluate", city.file, city.folder / "idea.shp")
