from math import inf
from types import SimpleNamespace

import numpy as np
from support.oracle import grid_instance

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import ThreadPool
from optimizer.methods.diving import DiveSchedule, dive
from optimizer.methods.search import Search
from optimizer.network import Network
from optimizer.riders import state_graph
from optimizer.run import Limits, Run


def relaxation_after(steps):
    """One of 100 pairs, on which a step is 1 of work and renewing the near links 10."""
    pairs = SimpleNamespace(trips=[1] * 100)
    return SimpleNamespace(steps=steps, step_work=1, explore_work=10, work=2 * steps, merged=pairs)


def test_a_dive_on_half_of_the_pairs_is_half_the_work():
    assert DiveSchedule(pairs=100).work_of(relaxation_after(60), 80) == 80 + 10
    assert DiveSchedule(pairs=50).work_of(relaxation_after(60), 80) == 45


def test_no_dive_is_due_while_the_bound_rises_fast_or_the_end_is_near():
    dives = DiveSchedule(pairs=100)

    assert dives.is_due(relaxation_after(60), bound_pace=0.0001, work_left=inf)
    assert not dives.is_due(relaxation_after(60), bound_pace=0.01, work_left=inf)
    assert not dives.is_due(relaxation_after(60), bound_pace=0.0001, work_left=100)


def test_a_run_ends_with_a_dive_only_if_its_tolls_are_much_better_than_the_last_dive_s():
    dives = DiveSchedule(pairs=100)
    dives.record(relaxation_after(60), 50)

    assert dives.last_steps(relaxation_after(70)) == 0
    assert dives.last_steps(relaxation_after(100)) == 45


def test_a_dive_on_all_pairs_may_follow_a_sample_s_sooner():
    dives = DiveSchedule(pairs=100)
    dives.record(relaxation_after(60), 50, is_sample=True)

    assert dives.last_steps(relaxation_after(40)) == 0
    assert dives.last_steps(relaxation_after(50)) > 0


def test_a_dive_on_a_few_of_the_pairs_finds_nearly_the_plan_of_all():
    """Uncorrected, the drawn pairs pull the plan to their own streets, and it saves over 2 % less."""
    network = Network(grid_instance(side=40, pairs=3000).with_budget("8%"))
    graph = state_graph(network, 0.0)
    with ThreadPool() as pool:
        relaxation = Relaxation(network, graph.hierarchy, network.options.budget, pool)
        while relaxation.steps < 80:
            relaxation.advance()

        def saving(pairs, seed):
            nothing = np.zeros_like(network.buildable)
            run = Run(graph, network.options.budget, Limits(), np.random.default_rng(seed), pool, nothing)
            search = Search(run)
            return search.baseline - search.construct(dive(relaxation, 44, pairs, run), 0).objective

        of_all = np.mean([saving(3000, seed) for seed in range(4)])
        of_a_few = np.mean([saving(200, seed) for seed in range(4)])

    assert of_a_few > 0.99 * of_all
