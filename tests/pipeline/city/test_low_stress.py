import pandas as pd
import pytest
import shapely
from support.priorities import zones
from support.towns import line, square

STRESS = (
    "[[streets.rules]]\nwhere = {kind = 'calm'}\nstress = 1\n[[streets.rules]]\nwhere = {kind = 'main'}\nstress = 4"
)


def low_stress_trips(town):
    by_plan = "SELECT sum(low_stress_trips) FROM zone_access GROUP BY budget_km ORDER BY budget_km NULLS FIRST"
    return [trips for (trips,) in town.sql(by_plan)]


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(("penalty", "trips"), [(1.4, 10), (1.8, 0)])
def test_with_no_levels_the_penalty_of_a_street_or_a_treatment_stands_for_one(town, penalty, trips):
    menu = f'[[treatments]]\nname = "paint"\npenalty = {penalty}'
    assert low_stress_trips(town.run("optimize", plan="budgets_km = [0.2]\npenalty = 2", more=menu)) == [0, trips]
    assert (
        town.value("SELECT facts -> 'access' FROM ciclovias_steps WHERE facts ? 'access'")["stress_from"] == "penalties"
    )
