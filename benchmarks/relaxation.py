"""How much more than the bound any tolls could prove.

No bound of the relaxation can pass the objective of a fractional plan, in which each pair may ride a corridor as a
cycleway for the share of it that is built. HiGHS finds that objective as a cheapest flow, for a sample of the pairs.
"""

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import optimizer
from benchmarks.measuring import header, percent, row
from benchmarks.quality import write_ten_times
from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Floats, ThreadPool
from optimizer.network import Network
from optimizer.riders import state_graph

STEPS, AVERAGED_ROUNDS, SAMPLED_PAIRS = 450, 4, 200


def own_gap(_data: Path) -> None:
    """The bound on ten-times, beside what a fractional plan saves."""
    with tempfile.TemporaryDirectory() as scratch:
        instance = optimizer.read_instance(write_ten_times(Path(scratch)))
    network, budget, fractions = Network(instance), instance.budget or 0.0, []
    with ThreadPool() as pool:
        relaxation = Relaxation(network, state_graph(network, 0.0).hierarchy, budget, pool)
        while relaxation.steps < STEPS and relaxation.advance():
            fractions.append(relaxation.market.fraction)
    fraction = np.mean(fractions[-AVERAGED_ROUNDS:], axis=0)
    fraction *= min(1, budget / (fraction @ network.corridor_price))

    # The objective is the bound and two slacks: that of the budget, and that of the pairs' routes.
    trips, price, revenue = relaxation.merged.trips, relaxation.market.dual_price, relaxation.market.revenue
    unbought = price * budget + np.maximum(revenue - price * network.corridor_price, 0).sum() - revenue @ fraction
    sample = np.random.default_rng(0).choice(len(trips), SAMPLED_PAIRS, p=trips / trips.sum())
    slacks = trips.sum() * np.array([_slack(network, relaxation, fraction, pair) for pair in sample])
    baseline = optimizer.evaluate(instance, []).objective
    header("Steps", "The bound allows a saving of", "A fractional plan saves", "Standard error")
    savings = (1 - objective / baseline for objective in relaxation.value + np.array([0, unbought + slacks.mean()]))
    error = slacks.std() / SAMPLED_PAIRS**0.5 / baseline
    row(relaxation.steps, *(percent(share, ".2f") for share in (*savings, error)))


def _slack(network: Network, relaxation: Relaxation, fraction: Floats, pair: int) -> float:
    """A pair's cost under the fractional plan, less its part in the bound."""
    origin, destination = relaxation.merged.origin[pair], relaxation.merged.destination[pair]
    toll = relaxation.tolls_of(pair)
    cost = network.floor + np.minimum(toll, network.gain)
    # Of parallel links only the cheapest may enter the matrix, which would add them up.
    order = np.argsort(cost)
    cheapest = order[np.unique((network.tail * network.nodes + network.head)[order], return_index=True)[1]]
    graph = sparse.csr_array((cost[cheapest], (network.tail[cheapest], network.head[cheapest])), (network.nodes,) * 2)
    before, after = (
        sparse.csgraph.dijkstra(graph, indices=origin),
        sparse.csgraph.dijkstra(graph.T, indices=destination),
    )
    # Leaving out far links can only make the flow dearer, so the result errs on the safe side.
    near = np.flatnonzero(before[network.tail] + cost + after[network.head] <= 1.15 * before[destination])
    nodes, ends = np.unique(np.r_[network.tail[near], network.head[near]], return_inverse=True)
    incidence = sparse.csc_array((np.repeat([1.0, -1.0], len(near)), (ends, np.tile(np.arange(len(near)), 2))))
    flow = linprog(
        np.r_[network.floor[near], (network.floor + network.gain)[near]],
        A_eq=sparse.hstack([incidence, incidence]),
        b_eq=1.0 * (nodes == origin) - (nodes == destination),
        bounds=np.c_[np.zeros(2 * len(near)), np.r_[fraction[network.corridor[near]], np.ones(len(near))]],
    )
    return float(flow.fun - before[destination] + toll[np.unique(network.corridor, return_index=True)[1]] @ fraction)
