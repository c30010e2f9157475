from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from support.oracle import blocks_of, brute_force, grid_instance, random_instance, recompute

import optimizer
from optimizer import Instance, InstanceError, solve
from optimizer.methods import grasp
from optimizer.mip import pruning
from optimizer.network import Network
from optimizer.routing import router
from optimizer.sampling import sampled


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


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_bound_never_passes_the_optimum_of_the_unpruned_program(seed, monkeypatch):
    instance, jump_penalty = random_instance(seed, nodes=16, extra=10), 3 * (seed % 2)
    bound = solve(instance, iterations=3, gap=0, jump_penalty=jump_penalty).lower_bound
    pruned = solve(instance, method="exact", iterations=1, jump_penalty=jump_penalty)
    monkeypatch.setattr(pruning.Pruning, "tighten", lambda *_: None)
    monkeypatch.setattr("optimizer.methods.grasp.Grasp.closed", False)
    unpruned = solve(instance, method="exact", iterations=1, jump_penalty=jump_penalty, seed=1)
    assert pruned.objective == pytest.approx(unpruned.objective)
    assert 0.7 * unpruned.objective < bound <= unpruned.objective * (1 + 1e-9)


@pytest.mark.parametrize("jump_penalty", [0, 60])
def test_routing_agrees_with_networkx_on_a_grid(jump_penalty, monkeypatch):
    monkeypatch.setattr(router, "WORK_WORTH_SHARING", 0)
    instance = grid_instance(14, 40)
    built = sorted(arc for block in blocks_of(instance)[::3] for arc in block)
    plan, expected = (
        optimizer.evaluate(instance, built, jump_penalty=jump_penalty),
        recompute(instance, built, jump_penalty),
    )
    assert (plan.objective, plan.jumps) == (pytest.approx(expected["objective"]), expected["jumps"])
    assert list(plan.flow) == pytest.approx(expected["flow"])


def test_a_seed_gives_one_plan_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(router, "WORK_WORTH_SHARING", 0)
    instance = grid_instance(14, 350)
    plans = [solve(instance, budget="10%", iterations=4, seed=7, threads=threads) for threads in (1, 2, 5)]
    assert len({(plan.built, plan.objective, plan.lower_bound) for plan in plans}) == 1


def test_a_larger_budget_never_does_worse_than_its_start():
    instance = grid_instance(12, 150)
    good = solve(instance, budget="10%", iterations=12)
    hurried = solve(instance, budget="10.01%", seconds=0, start=good)
    assert hurried.objective <= good.objective < solve(instance, budget="10.01%", seconds=0).objective
    with pytest.raises(InstanceError, match="exceeds the budget"):
        solve(instance, budget="1%", start=good)


def street(lengths, pairs, **options):
    graph = nx.Graph((node, node + 1, {"length": length}) for node, length in enumerate(lengths))
    return optimizer.from_networkx(graph, pairs, penalty=2, **options)


@pytest.mark.parametrize("method", ["grasp", "exact"])
def test_a_jump_penalty_moves_the_cycleway_to_where_no_one_leaves_it(method):
    # Block 0-1 saves 11 x 10 and block 1-2 saves 10 x 10, but the first makes 10 riders jump.
    instance = street([10, 10], {(0, 2): 10, (0, 1): 1}, budget=20)
    free, steered = (solve(instance, method=method, jump_penalty=penalty) for penalty in (0, 5))
    assert (set(free.built), free.objective, free.jumps) == ({(0, 1), (1, 0)}, 310, 1)
    assert (set(steered.built), steered.objective, steered.jumps) == ({(1, 2), (2, 1)}, 320, 0)


def test_classic_charges_a_jump_once_in_its_own_score():
    plan = solve(street([10, 10], {(0, 2): 10}, budget=20), method="classic", iterations=2, jump_penalty=5)
    assert (plan.thesis_objective, plan.objective, plan.lower_bound) == (305, 350, None)


def test_classic_scores_the_route_it_picked_not_the_cheapest():
    instance = Instance.from_arrays(
        tail=[0, 0], head=[1, 1], length=[1, 3], origin=[0], destination=[1], trips=[1], budget=0
    )

    def scores(routes):
        return {
            solve(instance, method="classic", iterations=1, yen_routes=routes, seed=seed).thesis_objective
            for seed in range(20)
        }

    assert (scores(1), scores(10)) == ({1.5}, {1.5, 4.5})


def test_a_budget_met_to_the_digit_is_spent():
    assert solve(street([0.1, 0.2], {(0, 2): 1}, budget=0.6, one_way=False)).share_on_cycleway == 1


def test_one_way_builds_only_the_direction_ridden():
    assert solve(street([10, 10], {(0, 2): 1}, budget=100, one_way=True)).built == ((0, 1), (1, 2))


@pytest.mark.parametrize("method", ["grasp", "exact", "classic", "busiest"])
@pytest.mark.parametrize(("pairs", "objective"), [({}, 0), ({(1, 1): 3}, 0), ({(0, 2): 1}, 20)])
def test_nothing_to_do(method, pairs, objective):
    plan = solve(street([0, 10], pairs, budget=1), method=method, iterations=1)
    assert (plan.objective, plan.built) == (objective, ())


def test_exact_at_its_time_limit_is_not_proved():
    plan = solve(grid_instance(9, 200), budget="10%", method="exact", seconds=0.01)
    assert plan.lower_bound < plan.objective < plan.baseline and not plan.proved_optimal


def test_exact_does_not_wait_for_a_solver_that_overruns(monkeypatch, tmp_path):
    (tmp_path / "stuck.py").write_text("import sys; sys.stdin.buffer.read()")
    monkeypatch.setattr("optimizer.mip.highs_worker.__file__", str(tmp_path / "stuck.py"))
    plan = solve(street([10, 10], {(0, 2): 1}, budget=30), method="exact", seconds=0.5)
    assert (plan.objective, plan.lower_bound) == (30, pytest.approx(25, rel=0.01))


def test_exact_refuses_what_memory_cannot_hold(monkeypatch):
    monkeypatch.setattr(pruning, "_memory_bytes", lambda: 10**6)
    with pytest.raises(InstanceError, match=r"about [\d,]+ variables.*Use the method grasp"):
        solve(grid_instance(9, 200), budget="10%", method="exact")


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


def test_a_multigraph_goes_there_and_back():
    graph = nx.MultiDiGraph([("a", "b", {"length": 5}), ("a", "b", {"length": 3}), ("b", "a", {"length": 3})])
    instance = optimizer.from_networkx(graph, {("a", "b"): 2}, budget=6)
    plan = solve(instance)
    assert plan.built == (("a", "b", 1), ("b", "a", 0))
    assert [flow for *_, flow in optimizer.to_networkx(instance, plan).edges(data="flow")] == [0, 2, 0]


def test_a_sample_stands_for_all_pairs():
    network = Network(grid_instance(20, 3000))
    trips = np.where(np.arange(3000) == 0, 20_000, network.pairs.trips)
    network = network.with_pairs(network.pairs._replace(trips=trips))
    sample = sampled(network, np.arange(network.nodes), 200, np.random.default_rng(0)).pairs.trips
    assert (len(sample), sample.sum(), sample.max()) == pytest.approx((200, trips.sum(), 20_000), rel=0.01)


@pytest.fixture
def sampling(monkeypatch):
    monkeypatch.setattr(grasp, "SCHEDULE", replace(grasp.SCHEDULE, sample_pairs=60, quick_sample_pairs=60))


@pytest.mark.usefixtures("sampling")
def test_samples_and_dives_keep_the_bound_true_and_the_plan_free_of_threads(monkeypatch):
    monkeypatch.setattr(router, "WORK_WORTH_SHARING", 0)
    instance, seen = grid_instance(10, 400), []
    plans = [solve(instance, budget="8%", iterations=8, threads=threads, progress=seen.append) for threads in (1, 11)]
    assert len({(plan.built, plan.lower_bound) for plan in plans}) == 1
    assert max(progress.lower_bound for progress in seen) <= recompute(instance, plans[0].built)["objective"]


@pytest.mark.usefixtures("sampling")
def test_a_share_to_stop_at_and_a_plan_with_no_proof():
    instance = grid_instance(10, 400).with_budget("8%")
    rough, fine = (solve(instance, share=share) for share in (0.5, 0.9))
    assert 0.5 <= rough.share_of_best_saving < 0.9 <= fine.share_of_best_saving
    quick = solve(instance, prove=False, start=solve(grid_instance(10, 100), budget="8%", iterations=1))
    assert quick.lower_bound is None and quick.cost_saved > 0.97 * fine.cost_saved
