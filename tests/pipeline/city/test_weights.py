import json

import pandas as pd
import pytest
from support.priorities import PRIORITY, two_trips
from support.towns import line, write_layer

import optimizer
from gis_loader.layers import LayerSource
from pipeline.commands.evaluate import evaluate
from pipeline.commands.study_as_instance import to_convert, to_sweep
from pipeline.errors import StudyError


def weights(town):
    return pd.read_csv(town.out / "pairs.csv")["weight"].tolist()


@pytest.mark.slow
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
    assert "weighted riding cost" in (town.out / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_trips_that_all_count_for_nothing_are_refused(town):
    two_trips(town, need=(0, 0, 2, 2)).trips(("A", "B", 10))
    with pytest.raises(StudyError, match="priority 0"):
        town.run("optimize", zones=PRIORITY)
