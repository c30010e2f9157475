"""Treatments, crossings, new links and commitments, against brute force and by hand."""

import math

import highspy
import numpy as np
import pytest
from support.menus import best_objective, objective_of, random_menu_instance, spent_on
from support.oracle import grid_instance
from support.small_instances import street_with_treatments

import optimizer
from optimizer import Crossings, Instance, InstanceError


@pytest.mark.parametrize("seed", range(60))
def test_every_method_against_brute_force(seed):
    instance, jump_penalty = random_menu_instance(seed), (0, 0, 2.5)[seed % 3]
    best = best_objective(instance, jump_penalty)
    plans = {
        method: optimizer.solve(instance, method=method, iterations=2, jump_penalty=jump_penalty, gap=0)
        for method in ("grasp", "exact", "busiest")
    }
    for plan in plans.values():
        assert plan.objective == pytest.approx(objective_of(instance, plan.treatment, plan.crossings, jump_penalty))
        assert spent_on(instance, plan.treatment, plan.crossings) <= instance.budget * (1 + 1e-9)
        assert (plan.lower_bound or 0) <= best * (1 + 1e-9) and best <= plan.objective * (1 + 1e-9)
        assert not plan.flow[np.isinf(instance.cost_off) & ~plan.is_built].any()
    assert plans["exact"].objective == pytest.approx(best) and plans["exact"].proved_optimal


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_written_program_has_the_same_optimum(seed, tmp_path):
    instance, jump_penalty = random_menu_instance(seed), (0, 2.5)[seed % 2]
    optimizer.write_instance(instance, tmp_path / "menu.lp", jump_penalty=jump_penalty)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "menu.lp"))
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(best_objective(instance, jump_penalty))


def test_a_dearer_kind_can_be_the_better_buy():
    instance = street_with_treatments(cost_on=[[290, 100]] * 4, price=[[50, 100]] * 4)
    plan = optimizer.solve(instance, budget=200)
    assert sorted(plan.treatment) == [-1, -1, 1, 1] and plan.objective == 10 * (100 + 300) and plan.proved_optimal


def test_an_upgrade_pays_the_difference():
    instance = street_with_treatments(1, cost_on=[[200, 100]] * 2, price=[[40, 100]] * 2, committed=[0, 0])
    plans = [optimizer.solve(instance, budget=budget) for budget in (199, 200)]
    assert [(plan.treatment[0], plan.objective, plan.baseline) for plan in plans] == [(0, 2000, 3000), (1, 1000, 3000)]
    with pytest.raises(InstanceError, match="committed works cost 80"):
        optimizer.solve(instance, budget=79)


def test_a_crossing_is_paid_once_and_its_riders_count_once():
    crossing = Crossings.from_arrays(arc=[0, 1, 2, 3], crossing=[0] * 4, saving=[50] * 4, price=[30])
    plan = optimizer.solve(street_with_treatments(cost_on=[250] * 4, crossings=crossing), budget=30)
    assert (plan.objective, *plan.crossings, *plan.crossing_trips, *plan.crossing_saving) == (5000, True, 10, 1000)


def test_what_may_stand_alone_is_not_tidied_away():
    menu = {"cost_on": [[200, 100]] * 2, "price": [[40, 100]] * 2, "budget": 200}
    assert optimizer.solve(street_with_treatments(1, **menu), min_piece=500).built == ()
    assert optimizer.solve(
        street_with_treatments(1, **menu, alone=[[True, False]] * 2), min_piece=500
    ).treatment.tolist() == [0, 0]


def test_one_column_is_the_same_as_none():
    flat = grid_instance(8, 60).with_budget("20%")
    arrays = {name: getattr(flat, name) for name in ("tail", "head", "length", "origin", "destination", "trips")}
    column = Instance.from_arrays(**arrays, cost_on=flat.cost_on[:, None], budget=flat.budget)
    assert optimizer.solve(column, iterations=3).built == optimizer.solve(flat, iterations=3).built


def test_evaluate_takes_treatments_and_refusals_say_why(tmp_path):
    instance = street_with_treatments(cost_on=[[200, 100]] * 2 + [[200, math.nan]] * 2, budget=100)
    assert optimizer.evaluate(instance, {0: 0}).objective == 5000
    assert optimizer.evaluate(instance, [0, 2]).objective == 3000
    with pytest.raises(InstanceError, match="cannot have the treatment 1"):
        optimizer.evaluate(instance, {2: 1})
    with pytest.raises(InstanceError, match="classic knows one kind"):
        optimizer.solve(instance, method="classic")
    with pytest.raises(InstanceError, match=r"cannot hold a choice of treatments.*\.lp"):
        optimizer.write_instance(instance, tmp_path / "menu.txt")
    with pytest.raises(InstanceError, match=r"price\[:, 0\]\[0\] is -1"):
        street_with_treatments(cost_on=[[200, 100]] * 4, price=[[-1, 1]] * 4)


@pytest.mark.parametrize("seed", range(200, 220))
def test_a_bound_that_starts_from_another_budget_holds(seed):
    """Also for a smaller budget, and after another instance."""
    workings = optimizer.Workings()
    optimizer.solve(random_menu_instance(seed + 1), iterations=1, workings=workings)
    instance = random_menu_instance(seed)
    for more in (25, 45, 30):
        case = instance.with_budget(instance.budget + more)
        plan = optimizer.solve(case, method=("grasp", "exact")[seed % 2], iterations=1, workings=workings)
        assert plan.lower_bound <= best_objective(case) * (1 + 1e-9)
