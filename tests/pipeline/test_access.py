"""Weights on pairs, and access by zone, in towns that are small enough to work by hand."""

import json

import pandas as pd
import pytest
import shapely
from support.towns import EAST, NORTH, line, square, write_layer

import optimizer
from gis_loader.errors import InputError
from gis_loader.layers import LayerSource
from pipeline.commands.evaluate import evaluate
from pipeline.commands.study_as_instance import to_convert, to_sweep
from pipeline.errors import StudyError

PRIORITY = 'priority = "need"'
STRESS = (
    "[[streets.rules]]\nwhere = {kind = 'calm'}\nstress = 1\n[[streets.rules]]\nwhere = {kind = 'main'}\nstress = 4"
)


def zones(town, shapes, **columns):
    write_layer(town.folder / "zones.gpkg", list(shapes.values()), zone=list(shapes), **columns)


def two_trips(town, need=(1, 1, 1, 1)):
    """Ten trips over 100 m and twelve over 400 m. A budget of 100 m saves 50 m for each rider of one block."""
    ends = range(0, 600, 100)
    town.streets([line((x, 0), (x + 100, 0)) for x in ends], name=["short", "between", *["long"] * 4])
    zones(town, {"A": square(0, 0), "B": square(100, 0), "C": square(200, 0), "D": square(600, 0)}, need=list(need))
    town.trips(("A", "B", 10), ("C", "D", 12))
    town.sections["plan"] = "budgets_km = [0.1]"
    return town


def weights(town):
    return pd.read_csv(town.out / "pairs.csv")["weight"].tolist()


def test_planning_for_new_trips_favours_the_short_trip_and_reports_plain_trips(town):
    assert two_trips(town).run("optimize").built() == ["long"]

    town.run(plan='budgets_km = [0.1]\nobjective = "new_trips"')
    (plan,) = town.summary()["plans"]
    mean_cost = (10 * 150 + 12 * 600) / 22
    assert town.built() == ["short"]
    assert weights(town) == pytest.approx([mean_cost / 150, mean_cost / 600])
    assert plan["baseline"] == pytest.approx(8700)
    assert plan["objective"] == pytest.approx(8700 - 10 * 50 * mean_cost / 150)
    assert plan["cost_saved"] == pytest.approx(500 / 8700)
    assert plan["share_on_cycleway"] == pytest.approx(1000 / 5800)
    assert town.sql("SELECT trips, saving FROM plan_blocks WHERE built") == [pytest.approx((10, 500))]
    assert plan["conditions"] == ["weighted", "for_new_trips"]
    assert "weighted cost" in (town.out / "report.html").read_text(encoding="utf-8")


def test_the_other_commands_and_the_resamples_plan_for_the_same_weights(town, capsys):
    two_trips(town, need=(3, 3, 1, 1)).trips(*[("A", "B", 1)] * 40, *[("C", "D", 1)] * 60)
    town.run("optimize", zones=PRIORITY, more="[demand]\nresamples = 2")
    short = town.value("SELECT block_id FROM blocks WHERE name = 'short'")
    assert town.sql("SELECT block_ids FROM resample_plans") == [([short],)] * 2

    instance, _jump_penalty = to_convert(town.file, None, None)
    assert instance.trips.tolist() == [120, 60]

    plans_of, _penalties = to_sweep(town.file, [], [None], {})
    (plan,) = plans_of(0, optimizer.solve)
    assert (plan.objective, plan.cost_saved) == pytest.approx((120 * 100 + 60 * 600, 2000 / 42_000))

    drawn = write_layer(town.folder / "drawn.gpkg", [line((200, 0), (300, 0))])
    capsys.readouterr()
    evaluate(town.file, LayerSource(drawn), from_scratch=False, off_street=False, as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert (result["drawn"]["objective"], result["optimised"]["objective"]) == pytest.approx((51_000, 48_000))
    assert result["drawn"]["cost_saved"] == pytest.approx(3000 / 42_000)


def test_priority_is_the_mean_of_two_ends_and_may_be_nothing(town):
    write_layer(town.folder / "must.gpkg", [line((300, 0), (400, 0))])
    two_trips(town, need=("2,5", "", "0", "0")).run(
        zones=PRIORITY, plan="budgets_km = [0.2, 0.3]\nphased = true", more='[must_build]\npath = "must.gpkg"'
    )

    plan = town.summary()["plans"][0]
    assert weights(town) == [1.75, 0]
    assert town.built() == ["long", "short"]
    assert plan["objective"] == pytest.approx(10 * 1.75 * 100)
    assert plan["cost_saved"] == pytest.approx((500 + 600) / 8700)
    savings = "SELECT saving_added, saving_alone, saving_last FROM projects WHERE budget_km = 0.2 ORDER BY rank"
    assert town.sql(savings) == [pytest.approx([500 + 600] * 3)]
    assert plan["priority_zones"]["share_of_trips"] == pytest.approx(5 / 22)
    assert plan["priority_zones"]["share_of_saving"] == pytest.approx(250 / 1100)
    assert plan["other_zones"]["cost_saved"] == pytest.approx(850 / 7950)


@pytest.mark.parametrize(
    ("need", "message"),
    [
        ((1, -9999, 1, 1), "feature .*need: '-9999' is negative. If it stands for no data"),
        (("high", "", "", ""), "is not a number"),
        (("50%", "", "", ""), "write 1.5"),
        ((1, 32844, 1, 1), "looks like a rank"),
        ((0, 0, 0, 0), "no trip would count"),
    ],
)
def test_a_priority_that_is_no_factor_gets_its_likely_meaning(town, need, message):
    with pytest.raises(InputError, match=message):
        two_trips(town, need).run("load", zones=PRIORITY)


def test_trips_that_all_count_for_nothing_are_refused(town):
    two_trips(town, need=(0, 0, 2, 2)).trips(("A", "B", 10))
    with pytest.raises(StudyError, match="priority 0"):
        town.run("optimize", zones=PRIORITY)


def test_located_trips_take_the_zone_around_them_or_a_grid(town, monkeypatch):
    two_trips(town)
    zones(town, {"west": shapely.box(-50, -50, 120, 50)}, need=[3])
    rows = [f"{EAST + a},{NORTH + 5},{EAST + b},{NORTH + 5},{count}" for a, b, count in ((1, 99, 10), (201, 599, 12))]
    (town.folder / "trips.csv").write_text("\n".join(["x0,y0,x1,y1,trips", *rows]))
    ends = 'origin = ["x0", "y0"]\ndestination = ["x1", "y1"]\ncrs = 32721'
    text = town.write(zones=PRIORITY).read_text().replace('origin = "from"\ndestination = "to"', ends)
    monkeypatch.setattr(town, "write", lambda: town.file)
    by_zone = "SELECT zone, trips FROM zone_access WHERE budget_km IS NULL ORDER BY 1"

    town.file.write_text(text)
    assert town.run("optimize").built() == ["short"]
    assert town.sql("SELECT trips, weight FROM pair_weights ORDER BY 1") == [(10, 3), (12, 1)]
    assert town.sql(by_zone) == [("", 12), ("west", 10)]

    town.file.write_text(text.replace(f'[zones]\npath = "zones.gpkg"\nid = "zone"\n{PRIORITY}', ""))
    assert town.run("optimize").built() == ["long"]
    assert town.sql(by_zone) == [("1", 16), ("2", 6)]


def low_stress_trips(town):
    by_plan = "SELECT sum(low_stress_trips) FROM zone_access GROUP BY budget_km ORDER BY budget_km NULLS FIRST"
    return [trips for (trips,) in town.sql(by_plan)]


def test_a_low_stress_route_may_be_a_quarter_longer_and_residents_are_near_within_300_m(town):
    """Two main roads of 1 km each have a calm way round: of 1,240 m from A to B, and of 1,260 m from C to D."""
    streets = {
        line((0, 0), (1000, 0)): "main",
        line((0, 0), (0, 120), (1000, 120), (1000, 0)): "calm",
        line((1000, 0), (3000, 0)): "calm",
        line((3000, 0), (4000, 0)): "main",
        line((3000, 0), (3000, 130), (4000, 130), (4000, 0)): "calm",
    }
    town.streets(list(streets), kind=list(streets.values()))
    shapes = {"A": square(0, 0), "B": square(1000, 0), "C": square(3000, 0), "D": square(4000, 0)}
    zones(town, shapes | {"E": shapely.box(2000, -50, 2900, 50)}, people=[10, 20, 30, 50, 90])
    town.trips(("A", "B", 10), ("C", "D", 30))
    town.run(streets=STRESS, plan="budgets_km = [1]", more='[demand]\nresidents = "people"')

    summary = town.summary()
    today, (plan,) = summary["today"], summary["plans"]
    assert (today["low_stress_share"], plan["low_stress_share"]) == (0.25, 1)
    # All of C and D, and those along the last 200 m of E's 900 m.
    assert (today["residents_near_share"], plan["residents_near_share"]) == (0, pytest.approx((30 + 50 + 20) / 200))
    assert summary["access"]["stress_from"] == "streets"

    layer = town.layer("today/zone_access").set_index("zone")
    assert layer["low_stress"].dropna().to_dict() == {"A": 1, "B": 1, "C": 0, "D": 0}
    assert layer["cost_m"]["C"] == pytest.approx(1.1 * 1260)
    assert town.layer("1km/zone_access").set_index("zone")["cost_saved"]["C"] == pytest.approx(1 - 1000 / 1386)
    assert "weight" not in pd.read_csv(town.out / "pairs.csv")


def test_a_main_road_bars_a_calm_street_until_a_crossing_is_built_and_one_way_streets_go_one_way(town):
    streets = [line((x, 0), (x + 200, 0)) for x in (0, 200, 400)] + [line((200, 0), (200, y)) for y in (-200, 200)]
    town.streets(streets, kind=["calm"] * 3 + ["main"] * 2, oneway=["no", "no", "yes", "no", "no"])
    town.zones(A=square(0, 0), B=square(400, 0), C=square(600, 0))
    town.trips(("A", "B", 1), ("B", "C", 2), ("C", "B", 4))
    rules = f'{STRESS}\n[streets.one_way]\ncolumn = "oneway"\nalong = "yes"'

    assert low_stress_trips(town.run("optimize", streets=rules, plan="budgets_km = []")) == [2]
    town.run("optimize", plan="budgets_km = [0.05, 0.25]", more="[crossings]\nby_stress = {4 = 300}\nbuild_m = 50")
    assert low_stress_trips(town) == [2, 3, 7]
    assert town.value("SELECT count(residents) FROM zone_access") == 0


@pytest.mark.parametrize(("penalty", "trips"), [(1.4, 10), (1.8, 0)])
def test_with_no_levels_the_penalty_of_a_street_or_a_treatment_stands_for_one(town, penalty, trips):
    menu = f'[[treatments]]\nname = "paint"\npenalty = {penalty}'
    assert low_stress_trips(town.run("optimize", plan="budgets_km = [0.2]\npenalty = 2", more=menu)) == [0, trips]
    assert (
        town.value("SELECT facts -> 'access' FROM ciclovias_steps WHERE facts ? 'access'")["stress_from"] == "penalties"
    )
