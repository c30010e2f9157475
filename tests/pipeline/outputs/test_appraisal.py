"""Benefits and their price. Every expected value is published, or worked by hand."""

import openpyxl
import pandas as pd
import pytest
from support.appraisal import ANNUITY, BUILDING_UP, GAP, PLAN, one_road
from support.towns import line, square, write_layer

from pipeline.study.settings import Appraisal
from pipeline.words import Words

GAINS = """
SELECT relative_saving, relative_saving_m, saving_m, weighted_saving_m FROM project_gains ORDER BY saving_m DESC
"""


def test_every_assumption_has_a_phrase():
    assert Words("en").phrases("appraisal")["assumption"].keys() == Appraisal.model_fields.keys()


def test_a_town_by_hand(town):
    one_road(town).run()

    # The long trips' gains go two thirds to the west and one third to the east.
    assert town.sql(GAINS) == [pytest.approx((62, 80_000, 160_000, 68_000)), pytest.approx((6, 15_000, 30_000, 9000))]

    summary = town.summary()
    (plan,) = summary["plans"]
    hours = (125 * 1 + 69 * 1.5) / 10 * 200
    deaths = 19_000 / 10 * 60 / 52 / 100 * 0.1 * 0.0025
    ratio = (hours * 2 * ANNUITY + deaths * 1e6 * BUILDING_UP) / (150_000 * (1 + 0.01 * ANNUITY))
    expected = {"new_trips": 68, "new_km": 19_000, "hours": hours, "deaths_avoided": deaths, "co2_t": 0.60515}
    assert {name: plan[name] for name in expected} == pytest.approx(expected)
    assert plan["benefit_cost_ratio"] == pytest.approx(ratio)
    assert (plan["appraisal"]["new_trips_low"], plan["appraisal"]["new_trips_high"]) == pytest.approx((34, 136))
    assert plan["appraisal"]["hours_high"] == pytest.approx((150 * 1 + 78 * 1.5) / 10 * 200)
    assert plan["appraisal"]["pv_carbon"] is None
    assert (summary["appraisal"]["priced"], summary["appraisal"]["not_priced"]) == (["time", "health"], ["carbon"])
    assert (summary["appraisal"]["basis"], summary["appraisal"]["caveat"]) == ("riders", "")
    assert not {"past_ceiling", "ratio_not_of_riders"} & {warning["kind"] for warning in summary["warnings"]}

    listed = pd.read_csv(town.out / "1.5km" / "projects.csv")
    for name in (*expected, "pv_benefits", "pv_costs", "new_km_high"):
        assert listed[name].sum() == pytest.approx(plan["appraisal"][name])
    assert town.layer("1.5km/projects").set_index("name")["new_trips"].to_dict() == pytest.approx(
        {"West": 62, "East": 6}
    )

    assert list(town.stale(more="[appraisal]\nelasticity = 2")) == ["export"]
    summary = town.run().summary()
    assert summary["plans"][0]["benefit_cost_ratio"] is None
    assert "trips grow by up to 85 %" in summary["warnings"][-1]["message"]


def test_weights_steer_the_search_and_weigh_no_benefit(town):
    one_road(town)
    shapes = [square(0, 0), square(1000, 0), square(2500, 0)]
    write_layer(town.folder / "zones.gpkg", shapes, zone=list("ABD"), need=[0, 0, 3])
    town.run("optimize", zones='priority = "need"', plan=f'{PLAN}\nobjective = "new_trips"')

    assert town.sql(GAINS) == [pytest.approx((62, 80_000, 160_000, 68_000)), pytest.approx((6, 15_000, 30_000, 9000))]


def test_a_crossing_takes_its_share_and_an_upgrade_bears_its_whole_cost(town):
    # A quiet street of two blocks of 1,000 m crosses a main road. Today 10 trips cost 2 x 2,000 + 500.
    streets = [line((0, 0), (1000, 0)), line((1000, 0), (2000, 0)), line((1000, -100), (1000, 0), (1000, 100))]
    town.streets(streets, name=["West", "East", "Main"])
    town.zones(A=square(0, 0), B=square(2000, 0))
    rules = (
        '[[streets.rules]]\nwhere = { name = "*st" }\nstress = 2\npenalty = 2\n'
        '[[streets.rules]]\nwhere = { name = "Main" }\nstress = 4\nbuildable = false'
    )
    menu = (
        '[[treatments]]\nname = "calming"\npenalty = 1.5\nbuild_cost = 0.1\n[[treatments]]\nname = "track"\n'
        "[crossings]\nby_stress = { 4 = 500 }\ntreated_m = 100\nbuild_m = 50\n[appraisal]\nvalue_of_hour = 1"
    )
    plan = "budgets_km = [0.25, 2.05]\nphased = true\ncost_per_km = 1000\niterations = 1"
    town.run(streets=rules, plan=plan, more=menu)

    first, second = town.summary()["plans"]
    assert (first["new_trips"], second["new_trips"]) == pytest.approx((10 * 1400 / 4500, 10 * 2400 / 4500))
    assert sum(project["pv_costs"] for project in second["appraisal"]["projects"]) == pytest.approx(2050)
    shares = town.sql(
        "SELECT saving_m, 10 * (1000 * cardinality(block_ids) + 400 * cardinality(crossing_ids)) "
        "FROM project_gains JOIN projects USING (budget_km, rank) WHERE budget_km > 1"
    )
    assert [found for found, _ in shares] == pytest.approx([by_hand for _, by_hand in shares])

    # The study does not say that its file holds one day.
    assert town.summary()["appraisal"]["basis"] == "period"
    assert set(town.layer("2.05km/projects")["basis"]) == {"period"}
    assert "ratio_not_of_riders" in {warning["kind"] for warning in town.summary()["warnings"]}


def test_a_trip_with_no_route_gains_nothing_until_its_link_is_built(town):
    town.streets([line((0, 0), (1000, 0)), line((1100, 0), (2100, 0))], name=["Shore", "Gap"])
    town.zones(A=square(0, 0), B=square(2100, 0))
    write_layer(town.folder / "links.gpkg", [line((1000, 0), (1100, 0))], price=[500_000])
    links = '[candidates]\npath = "links.gpkg"\ncost = "price"'
    town.run(streets=GAP, plan=PLAN.replace("[1.5]", "[1, 6]"), more=links)

    without_link, with_link = town.summary()["plans"]
    assert town.built(1) == ["Shore"]
    assert without_link["new_trips"] == 0
    # The cost falls to 1,000 + 100 + 2,000, on a route of 2,100 m.
    new_trips = 10 * (1 - 3100 / (with_link["baseline"] / 10))
    assert (with_link["new_trips"], with_link["new_km"]) == pytest.approx((new_trips, new_trips * 2.1 * 253))
    assert any("no_route_m" in note for note in town.summary()["appraisal"]["notes"])


def test_a_loss_off_the_works_is_still_counted(town):
    # Leaving the committed cycleway would cost 5,000 m, so the trips go round by 2 x 1,200 in place of 2 x 1,000.
    streets = [line((0, 0), (500, 0)), line((500, 0), (1000, 0)), line((0, 0), (0, 100), (1000, 100), (1000, 0))]
    town.streets(streets)
    town.zones(A=square(0, 0), B=square(1000, 0))
    write_layer(town.folder / "must.gpkg", streets[:1])
    plan = PLAN.replace("[1.5]", "[0.5]") + "\njump_penalty_m = 5000"
    town.run("optimize", plan=plan, more='[must_build]\npath = "must.gpkg"')

    assert town.sql(GAINS) == [pytest.approx((-2, -2400, -4000, 800))]


def test_a_scenario_has_no_new_riders_in_spanish_either(town):
    one_road(town).run(top='language = "es"', more='[demand]\nuptake = "go_dutch"')

    book = openpyxl.load_workbook(town.out / f"{town.name}.xlsx")
    assert book.sheetnames == ["Presupuestos", "Proyectos", "Calles", "Evaluación", "Supuestos"]
    assert all("escenario" in sheet["A2"].value for sheet in book)
    assert not any("nuevo" in cell.value for sheet in book for cell in sheet[3])
