import re
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import shapely
from support.drawn_lines import QUICK, drawn
from support.oracle import grid_instance
from support.processes import succeed
from support.towns import line, square, write_layer
from support.two_routes import outcome

from optimizer import solve
from pipeline.city.planning import Searcher
from pipeline.errors import StudyError


@pytest.mark.slow
def test_phases(two_routes):
    # 100 m buys only West, which saves 50. Then 400 m would buy Main and save 2000, but 300 m are left.
    two_routes.trips(("A", "B", 10), ("A", "C", 1))
    assert outcome(two_routes, plan="budgets_km = [0.1, 0.4]\niterations = 2") == (["AV Main"], 4150)
    assert outcome(two_routes, plan="budgets_km = [0.1, 0.4, 0.5]\niterations = 2\nphased = true") == (
        ["AV Main", "West"],
        4100,
    )
    second = two_routes.run().summary()["plans"][1]
    assert (two_routes.built(0.4), second["objective"], second["free_objective"]) == (["West"], 6100, 4150)
    assert second["phasing_cost"] == pytest.approx(1950 / 2000) and second["lower_bound"] <= 4150
    assert two_routes.layer("0.5km/cycleways").set_index("name").phase.to_dict() == {"West": 1, "AV Main": 3}


@pytest.mark.slow
def test_orders_and_what_they_cost(fork):
    # Freely East saves 2000. With 200 m of North promised, 400 + 1000 are saved.
    must = drawn(fork, "must_build", line((3, 0), (3, 200)))
    plan = fork.run(more=must, plan='budgets_km = [0.4]\nmethod = "exact"').summary()["plans"][0]
    assert (fork.built(), plan["proved_optimal"]) == (["EAST"] * 2 + ["NORTH"] * 2, True)
    assert (plan["orders_cost_least"], plan["orders_cost_most"]) == pytest.approx((0.3, 0.3), abs=1e-4)
    assert (
        fork.run(more=drawn(fork, "never_build", shapely.box(-5, -5, 250, 5), line((300, 2), (400, 2)))).built()
        == ["NORTH"] * 4
    )
    assert (list(fork.layer("ruled_out").name), "ruled_out" in fork.layer("blocks")) == (["EAST"] * 4, False)
    assert "</i>Excluded street" in (fork.out / "report.html").read_text()
    with pytest.raises(StudyError, match="contradict each other on 100 m, such as NORTH"):
        fork.run(more=must + drawn(fork, "never_build", square(0, 150)))
    with pytest.raises(StudyError, match=r"needs 0\.200 km, which is more than the smallest budget"):
        fork.run(more=must, plan="budgets_km = [0.1]")


@pytest.mark.slow
def test_money(fork):
    # East saves 500 a block for 30,000, and North 200 for 10,000.
    rule = '[[streets.rules]]\nwhere = { name = "EAST" }\ncost_per_km = 300_000'
    plan = fork.run(plan='budgets = [70_000]\ncost_per_km = 100_000\ncurrency = "UYU"' + QUICK, more=rule).summary()[
        "plans"
    ][0]
    assert (fork.built(), plan["budget"], plan["cost"], plan["budget_km"]) == (
        ["EAST"] + ["NORTH"] * 4,
        70_000,
        70_000,
        0.7,
    )
    assert fork.layer("0.7km/cycleways").cost.sum() == fork.layer("0.7km/projects").cost.sum() == 70_000
    assert "70,000 UYU" in (fork.out / "report.html").read_text()
    write_layer(fork.folder / "idea.shp", [line((0, 0), (200, 0))])
    assert re.search(r"drawn +0\.20 +60,000 UYU", succeed("evaluate", fork.file, fork.folder / "idea.shp").stdout)
    with pytest.raises(StudyError, match="need your city's `cost_per_km`"):
        fork.run(plan="budgets = [5]", more="")


@pytest.mark.parametrize(("quick_objective", "searches", "bound"), [(905, 2, 890), (950, 3, 940)])
def test_a_phase_gets_its_own_proof_only_if_it_loses_more_than_the_free_plan_s_gap(quick_objective, searches, bound):
    plan = solve(grid_instance(3, 3), budget=0)
    free = replace(plan, baseline=1000, objective=900, lower_bound=890)
    quick = replace(free, objective=quick_objective, lower_bound=None)
    solver = Mock(side_effect=[free, quick, replace(quick, lower_bound=quick_objective - 10)])
    settings = SimpleNamespace(method="grasp", iterations=None, seconds=10)
    searcher = Searcher(what_if=None)

    phase = searcher.run_phase(Mock(), solver, searcher.run(Mock(), solver), settings)

    assert (solver.call_count, phase.objective, phase.lower_bound) == (searches, quick_objective, bound)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [QUICK, "\nseconds = 1"])
def test_phasing_is_stated_as_far_as_it_is_proved(fork, limit):
    fork.streets([line((0, 0), (400, 0)), line((0, 0), (0, 100)), line((0, 100), (0, 400))])
    plan = fork.run(plan="budgets_km = [0.1, 0.4]\nphased = true" + limit).summary()["plans"][1]
    assert (plan["phasing_cost_least"], plan["phasing_cost_most"]) == pytest.approx((0.6, 0.6), abs=1e-3)
    fork.run(plan='budgets_km = [0.1, 0.4]\nphased = true\nmethod = "busiest"')
    assert "phases gives up" not in (fork.out / "report.html").read_text()
