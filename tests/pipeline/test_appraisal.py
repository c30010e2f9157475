"""Benefits and their price. Every expected value is published, or worked by hand."""

import pandas as pd
import pytest
from support.towns import line, square

PLAN = "budgets_km = [1.5]\npenalty = 2\ncost_per_km = 100000\niterations = 1"
GAP = '[[streets.rules]]\nwhere = { name = "Gap" }\nbuildable = false'
VALUES = "[appraisal]\ndays_a_year = 200\nspeed_kmh = 10\nvalue_of_hour = 2\nvalue_of_life = 1000000\nupkeep = 0.01"
GAINS = """
SELECT relative_saving, relative_saving_m, saving_m, weighted_saving_m FROM project_gains ORDER BY saving_m DESC
"""
ANNUITY, BUILDING_UP = 14.212403, 12.344284


def one_road(town, west="West", east="East"):
    """1,000 m and 500 m can be built, with 1,000 m between them that cannot.

    100 trips ride the first, and their cost falls from 2,000 to 1,000. 60 ride all three: from 5,000 to 3,500.
    """
    streets = [line((0, 0), (1000, 0)), line((1000, 0), (2000, 0)), line((2000, 0), (2500, 0))]
    town.streets(streets, name=[west, "Gap", east])
    town.zones(A=square(0, 0), B=square(1000, 0), D=square(2500, 0))
    town.trips(("A", "B", 100), ("A", "D", 60))
    town.write(streets=GAP, trips="days = 1", plan=PLAN, more=VALUES)
    return town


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
