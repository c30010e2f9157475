"""Treatments, crossings and new links, as the outputs show them."""

import csv
import json

import pytest
from support.towns import Town, line, square, write_layer

TRACK = "vía d'or <b> $\\frac$"
MENU = f"""
[[streets.rules]]
where = {{ name = "*" }}
stress = 2
[[streets.rules]]
where = {{ name = "Main" }}
stress = 4
[[treatments]]
name = {json.dumps(TRACK)}
where = {{ stress = 4 }}
[[treatments]]
name = "calming"
where = {{ name = "West" }}
penalty = 1.2
build_cost = 0.2
[crossings]
by_stress = {{ 4 = 300 }}
treated_m = 20
build_m = 50
"""


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def crossroads(tmp_path_factory, database):  # noqa: ARG001
    """100 trips cross Main, and one rides along it. 50 m buy only the crossing, and 300 m everything."""
    town = Town(tmp_path_factory.mktemp("kinds"))
    arms = [line((0, 0), end) for end in ((-100, 0), (100, 0), (0, 100), (0, -100))]
    town.streets(arms, name=["West", "East", "Main", "Main"])
    town.zones(W=square(-100, 0), E=square(100, 0), N=square(0, 100), S=square(0, -100))
    town.trips(("W", "E", 100), ("N", "S", 1))
    plan = 'budgets_km = [0.051, 0.3]\ncost_per_km = 1000\ncurrency = "$"'
    return town.run(top='language = "es"', plan=plan, more=MENU)


def test_length_and_spending_by_kind(crossroads):
    plan = crossroads.summary()["plans"][1]
    assert list(plan["by_treatment"]) == [TRACK, "calming", "crossing"]
    assert list(plan["by_treatment"].values()) == [
        pytest.approx({"length_m": 200, "spent_m": 200, "cost": 200}),
        pytest.approx({"length_m": 100, "spent_m": 20, "cost": 20}),
        pytest.approx({"length_m": 0, "spent_m": 50, "cost": 50, "count": 1}),
    ]
    assert (plan["spent_m"], plan["cost"]) == pytest.approx((270, 270))

    projects = rows(crossroads.out / "0.3km" / "projects.csv")
    for column, total in {"cost": 270, f"length_m: {TRACK}": 200, "spent_m: calming": 20, "crossings": 1}.items():
        assert sum(float(project[column]) for project in projects) == pytest.approx(total)


def test_the_costs_that_a_plan_changes(crossroads):
    names = crossroads.layer("blocks").set_index("block_id")["name"]
    costs = {names[int(row["block_id"])]: float(row["cost"]) for row in rows(crossroads.out / "0.3km" / "costs.csv")}
    assert costs == pytest.approx({"Main": 100, "West": 120 + 10, "East": 150 + 10})


def test_a_plan_of_one_crossing_builds_something(crossroads):
    assert "budget_too_small" not in [warning["kind"] for warning in crossroads.summary()["warnings"]]
    assert crossroads.layer("0.051km/cycleways").empty
    assert list(crossroads.layer("0.051km/crossings").spent_m) == [50]
    (project,) = rows(crossroads.out / "0.051km" / "projects.csv")
    assert project["title"].startswith("Cruce: Main")


def test_a_kinds_name_stays_text(crossroads):
    style = (crossroads.out / "0.3km" / "cycleways.qml").read_text(encoding="utf-8")
    assert "&#39;vía d&#39;&#39;or &lt;b&gt; $\\\\frac$&#39;" in style
    assert "or <b>" not in (crossroads.out / "report.html").read_text(encoding="utf-8")


def test_a_missing_route_is_no_street(town):
    town.streets([line((0, 0), (100, 0)), line((300, 0), (400, 0))])
    town.zones(A=square(0, 0), B=square(400, 0))
    write_layer(town.folder / "bridge.shp", [line((100, 0), (300, 0))])
    town.run(plan="budgets_km = [0, 0.5]", more='[candidates]\npath = "bridge.shp"')

    summary = town.summary()
    assert [plan["trips_without_route"] for plan in summary["plans"]] == [10, 0]
    assert summary["network"]["length_m"] == pytest.approx(200)
    assert town.layer("0km/flows").length.sum() == pytest.approx(200)
    assert (town.layer("blocks").cost_off < 0).sum() == 1
    assert summary["plans"][1]["by_treatment"]["new_link"]["length_m"] == pytest.approx(200)


def test_an_upgrade_pays_the_difference(town):
    menu = '[[treatments]]\nname = "paint"\npenalty = 1.2\nbuild_cost = 0.25\n[[treatments]]\nname = "track"'
    town.run(plan="budgets_km = [0.051, 0.201]\nphased = true", more=menu)
    projects = town.layer("0.201km/projects")
    assert set(projects.phase) == {2}
    assert (projects.spent_m.sum(), projects.paid_m.sum()) == pytest.approx((200, 150))
