import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from support.oracle import blocks_of, brute_force, grid_instance, random_instance

from optimizer import evaluate, solve, solving
from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import ThreadPool
from optimizer.mip import pruning
from optimizer.riders import state_graph
from optimizer.run import Outcome

SEEDS = range(200, 240)


def scaled_with_free_blocks(seed):
    draw, instance = random.Random(seed), random_instance(seed, extra=2, one_way=False)
    metres, trips = (10.0 ** draw.choice([-6, -3, 0, 4, 9]) for _ in range(2))
    price = instance.price * metres
    for block in blocks_of(instance):
        price[list(block)] *= draw.random() > 0.3
    scaled = {name: getattr(instance, name) * metres for name in ("length", "cost_on", "cost_off")}
    return replace(instance, **scaled, price=price, trips=instance.trips * trips, budget=instance.budget * metres / 2)


@pytest.fixture
def raw_bound(monkeypatch):
    """Gives the bound as a method hands it over, times a factor."""

    def bound(instance, method, factor=1.0):
        real, seen = solving.METHODS[method], []

        def spy(run):
            outcome = real(run)
            seen.append(outcome.lower_bound * factor)
            return outcome._replace(lower_bound=None)

        with monkeypatch.context() as patch:
            patch.setitem(solving.METHODS, method, spy)
            return solve(instance, method=method, iterations=1 if method == "exact" else 3, gap=0), seen[0]

    return bound


def holds(bound, optimum):
    return bound <= optimum * (1 + 1e-7)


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


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_and_the_raw_bound_against_brute_force(seed, raw_bound):
    instance = scaled_with_free_blocks(seed)
    optimum = brute_force(instance)
    plan, bound = raw_bound(instance, "exact")
    assert (plan.objective / optimum, bound / optimum) == pytest.approx((1, 1), rel=1e-6)
    assert holds(bound, optimum) and holds(raw_bound(instance, "grasp")[1], optimum)


def test_that_check_fails_for_a_bound_inflated_by_a_thousandth(raw_bound):
    instances = map(scaled_with_free_blocks, SEEDS[:12])
    assert not all(holds(raw_bound(instance, "grasp", 1.001)[1], brute_force(instance)) for instance in instances)


def test_a_bound_above_the_plan_is_an_error(monkeypatch):
    instance = random_instance(1)
    inflated = evaluate(instance, []).objective * 1.001
    monkeypatch.setitem(solving.METHODS, "grasp", lambda run: Outcome(run.start, inflated))
    with pytest.raises(ArithmeticError, match="lies above a plan"):
        solve(instance)


def test_free_blocks_with_many_trips(real_data):
    from optimizer import read_instance  # noqa: PLC0415

    plan = solve(read_instance(real_data / "instances" / "free-blocks.txt"), method="exact", iterations=1)
    assert (plan.objective, plan.proved_optimal) == (pytest.approx(398018215936, rel=1e-9), True)


@pytest.mark.parametrize("one_way", [False, True])
def test_the_bound_is_what_dijkstra_and_a_linear_program_make_of_its_tolls(one_way):
    instance = grid_instance(13, 150).with_budget("10%")
    if one_way:
        uphill = np.random.default_rng(0).uniform(1, 1.5, len(instance.length))
        instance = replace(instance, cost_off=instance.cost_off * uphill)
    network = solving.checked_network(instance)
    with ThreadPool(2) as pool:
        relaxation = Relaxation(network, state_graph(network, 0.0).hierarchy, instance.budget, pool)
        for _ in range(4):
            relaxation.advance()

    tolled_cost = 0.0
    revenue = np.zeros(network.corridors)
    for row, (origin, destination, trips) in enumerate(zip(*relaxation.merged, strict=True)):
        toll = relaxation.tolls_of(row)
        streets = nx.MultiDiGraph()
        link_cost = network.floor + np.minimum(toll, network.gain)
        streets.add_weighted_edges_from(zip(network.tail, network.head, link_cost, strict=True))
        tolled_cost += trips * nx.dijkstra_path_length(streets, origin, destination)
        toll_of_corridor = np.zeros(network.corridors)
        toll_of_corridor[network.corridor] = toll
        revenue += trips * toll_of_corridor
    bought = -linprog(-revenue, A_ub=[network.corridor_price], b_ub=[instance.budget], bounds=(0, 1)).fun

    assert bought > 0.05 * tolled_cost
    assert relaxation.value == pytest.approx(tolled_cost - bought, rel=1e-6)
