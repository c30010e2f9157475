import networkx as nx
import numpy as np
import pytest
from support.oracle import blocks_of, brute_force, random_instance, recompute
from support.small_instances import street

import optimizer
from optimizer import InstanceError, solve


def assert_true_to_itself(instance, plan, jump_penalty):
    expected = recompute(instance, plan.built, jump_penalty)
    assert {name: pytest.approx(value) for name, value in expected.items()} == {
        name: list(plan.flow) if name == "flow" else getattr(plan, name) for name in expected
    }
    assert plan.built_length <= instance.budget
    assert plan.saving.sum() == pytest.approx(plan.baseline - plan.objective, abs=1e-6) or jump_penalty
    for block in blocks_of(instance):
        if block & set(plan.built):
            assert block <= set(plan.built)
            assert any(expected["flow"][arc] for arc in block)
            assert jump_penalty or any(instance.cost_off[arc] > instance.cost_on[arc] for arc in block)


@pytest.mark.parametrize("jump_penalty", [0, 4])
@pytest.mark.parametrize("seed", range(24))
def test_exact_equals_brute_force_and_no_method_cheats(seed, jump_penalty):
    instance = random_instance(seed, extra=2, fixed=seed % 3 == 0)
    optimum = brute_force(instance, jump_penalty)
    plans = {
        method: solve(instance, method=method, iterations=1, jump_penalty=jump_penalty)
        for method in ("exact", "grasp", "classic", "busiest")
    }
    assert plans["exact"].objective == pytest.approx(optimum)
    assert plans["exact"].proved_optimal
    assert plans["grasp"].lower_bound <= optimum * (1 + 1e-9)
    for plan in plans.values():
        assert plan.objective >= optimum * (1 - 1e-9)
        if not instance.existing.any():
            assert_true_to_itself(instance, plan, jump_penalty)


@pytest.mark.parametrize("method", ["grasp", "exact"])
def test_a_jump_penalty_moves_the_cycleway_to_where_no_one_leaves_it(method):
    # Block 0-1 saves 11 x 10 and block 1-2 saves 10 x 10, but the first makes 10 riders jump.
    instance = street([10, 10], {(0, 2): 10, (0, 1): 1}, budget=20)
    free, steered = (solve(instance, method=method, jump_penalty=penalty) for penalty in (0, 5))
    assert (set(free.built), free.objective, free.jumps) == ({(0, 1), (1, 0)}, 310, 1)
    assert (set(steered.built), steered.objective, steered.jumps) == ({(1, 2), (2, 1)}, 320, 0)


def test_a_budget_met_to_the_digit_is_spent():
    assert solve(street([0.1, 0.2], {(0, 2): 1}, budget=0.6, one_way=False)).share_on_cycleway == 1


def test_one_way_builds_only_the_direction_ridden():
    assert solve(street([10, 10], {(0, 2): 1}, budget=100, one_way=True)).built == ((0, 1), (1, 2))


@pytest.mark.parametrize("method", ["grasp", "exact", "classic", "busiest"])
@pytest.mark.parametrize(("pairs", "objective"), [({}, 0), ({(1, 1): 3}, 0), ({(0, 2): 1}, 20)])
def test_nothing_to_do(method, pairs, objective):
    plan = solve(street([0, 10], pairs, budget=1), method=method, iterations=1)
    assert (plan.objective, plan.built) == (objective, ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": "lots"}, "budget 'lots'"),
        ({"budget": -1}, "budget '-1'"),
        ({}, "no budget"),
        ({"budget": 1, "seconds": np.nan}, "seconds is nan"),
        ({"budget": 1, "method": "best"}, "no method 'best'"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(InstanceError, match=message):
        solve(street([1], {(0, 1): 1}), **options)


def test_a_pair_with_no_route_is_named():
    graph = nx.DiGraph([("a", "b", {"length": 1})])
    with pytest.raises(InstanceError, match="from node b to node a"):
        solve(optimizer.from_networkx(graph, {("b", "a"): 1}), budget=1)
