"""How much more than the bound any tolls could prove.

No bound of the relaxation can pass the objective of a fractional plan, in which each pair may ride a corridor as a
cycleway for the share of it that is built. HiGHS finds that objective as a cheapest flow, for a sample of the pairs.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import optimizer
from benchmarks.measuring import header, percent, row
from benchmarks.quality import write_ten_times
from benchmarks.references import REAL_CITY_BUDGETS
from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Floats, Ints, ThreadPool
from optimizer.network import Network
from optimizer.options import NOTHING
from optimizer.riders import state_graph

STEPS = 450
# The fractional plan is the mean of so many last rounds.
AVERAGED_ROUNDS = 4
SAMPLED_PAIRS = 200
# A pair's flow keeps to the routes that cost at most this many times its cheapest. Leaving out the others can only make
# the flow dearer, so the result errs on the safe side.
MOST_DETOUR = 1.15
# A corridor is built in part if at least this share of it is built, and this share is not.
LEAST_PART = 0.02


def own_gap(_data: Path) -> None:
    """The bound on ten-times, beside what a fractional plan saves."""
    with tempfile.TemporaryDirectory() as scratch:
        _compare(optimizer.read_instance(write_ten_times(Path(scratch))))


def real_grid(data: Path) -> None:
    """The same for Porto Alegre, and what fixing corridors or branching on one would add to its bound."""
    city = "porto-alegre"
    arrays = np.load(data / "instances" / f"{city}.npz")
    instance = optimizer.Instance.from_arrays(**arrays).with_budget(REAL_CITY_BUDGETS[city])
    relaxation, fraction = _compare(instance)
    network = relaxation.network
    plan = optimizer.solve(instance, seconds=30)

    # A corridor can be fixed if deciding it the other way would alone cost more than the whole gap.
    market = relaxation.market
    surplus = market.revenue - market.dual_price * network.corridor_price
    is_partial = (fraction > LEAST_PART) & (fraction < 1 - LEAST_PART)
    fixable = np.abs(surplus) > plan.objective - relaxation.value

    most_in_doubt = np.argmax(network.corridor_price * fraction * (1 - fraction))
    on_corridor = (network.corridor_of_option == most_in_doubt)[instance.block] & network.helps[instance.block]
    branches = (
        replace(instance, committed=np.where(on_corridor, 0, NOTHING)),
        replace(instance, buildable=instance.buildable & ~on_corridor),
    )
    branched_bound = min(_relaxed(Network(branch))[0].lower_bound for branch in branches)

    header("A plan saves", "Corridors", "Built in part", "Fixed by reduced costs", "The bound after branching on one")
    counts = (network.corridors, is_partial.sum(), fixable.sum())
    row(percent(plan.cost_saved, ".2f"), *counts, percent(1 - branched_bound / plan.baseline, ".2f"))


def _compare(instance: optimizer.Instance) -> tuple[Relaxation, Floats]:
    """Print the bound beside a fractional plan's saving. Gives the relaxation and that plan."""
    network = Network(instance)
    relaxation, fraction = _relaxed(network)

    # The fractional plan's objective is the bound and two slacks: that of the budget, and that of the pairs' routes.
    trips = relaxation.merged.trips
    sample = np.random.default_rng(0).choice(len(trips), SAMPLED_PAIRS, p=trips / trips.sum())
    route_slacks = trips.sum() * np.array([_route_slack(network, relaxation, fraction, pair) for pair in sample])
    objective = relaxation.value + _budget_slack(network, relaxation, fraction) + route_slacks.mean()
    standard_error = route_slacks.std() / SAMPLED_PAIRS**0.5

    baseline = optimizer.evaluate(instance, []).objective
    header("Steps", "The bound allows a saving of", "A fractional plan saves", "Standard error")
    row(
        relaxation.steps,
        percent(1 - relaxation.value / baseline, ".2f"),
        percent(1 - objective / baseline, ".2f"),
        percent(standard_error / baseline, ".2f"),
    )
    return relaxation, fraction


def _relaxed(network: Network) -> tuple[Relaxation, Floats]:
    """The relaxation after its steps, and the share of each corridor in a fractional plan that fits the budget."""
    budget = network.options.budget
    fractions = []
    with ThreadPool() as pool:
        relaxation = Relaxation(network, state_graph(network, 0.0).hierarchy, budget, pool)
        while relaxation.steps < STEPS and relaxation.advance():
            fractions.append(relaxation.market.fraction)

    fraction = np.mean(fractions[-AVERAGED_ROUNDS:], axis=0)
    spent = fraction @ network.corridor_price
    return relaxation, fraction * min(1, budget / spent)


def _budget_slack(network: Network, relaxation: Relaxation, fraction: Floats) -> float:
    """The most revenue that the budget can buy, less what the fractional plan buys."""
    market = relaxation.market
    surplus = np.maximum(market.revenue - market.dual_price * network.corridor_price, 0)
    return float(market.dual_price * market.budget + surplus.sum() - market.revenue @ fraction)


def _route_slack(network: Network, relaxation: Relaxation, fraction: Floats, pair: int) -> float:
    """One trip's cost under the fractional plan, less its part in the bound."""
    origin = relaxation.merged.origin[pair]
    destination = relaxation.merged.destination[pair]
    toll = relaxation.tolls_of(pair)
    tolled_cost = network.floor + np.minimum(toll, network.gain)

    graph = _graph(network, tolled_cost)
    from_origin = sparse.csgraph.dijkstra(graph, indices=origin)
    to_destination = sparse.csgraph.dijkstra(graph.T, indices=destination)
    cheapest_route = from_origin[destination]
    by_way_of = from_origin[network.tail] + tolled_cost + to_destination[network.head]
    near_links = np.flatnonzero(by_way_of <= MOST_DETOUR * cheapest_route)

    first_link_of_corridor = np.unique(network.corridor, return_index=True)[1]
    tolls_bought = toll[first_link_of_corridor] @ fraction
    return float(_cheapest_flow(network, near_links, fraction, origin, destination) - cheapest_route + tolls_bought)


def _graph(network: Network, link_cost: Floats) -> sparse.csr_array:
    """Of parallel links only the cheapest enters the matrix, which would add them up."""
    by_cost = np.argsort(link_cost)
    ends = network.tail * network.nodes + network.head
    kept = by_cost[np.unique(ends[by_cost], return_index=True)[1]]
    return sparse.csr_array((link_cost[kept], (network.tail[kept], network.head[kept])), (network.nodes, network.nodes))


def _cheapest_flow(network: Network, links: Ints, fraction: Floats, origin: int, destination: int) -> float:
    """The cost of one trip that may split. Each link has a flow on its cycleway, up to its fraction, and one off it."""
    nodes, ends = np.unique(np.r_[network.tail[links], network.head[links]], return_inverse=True)
    signs = np.repeat([1.0, -1.0], len(links))
    incidence = sparse.csc_array((signs, (ends, np.tile(np.arange(len(links)), 2))))
    supply = np.zeros(len(nodes))
    supply[nodes == origin] = 1
    supply[nodes == destination] = -1

    cost_on = network.floor[links]
    cost_off = cost_on + network.gain[links]
    capacity = np.r_[fraction[network.corridor[links]], np.ones(len(links))]
    flow = linprog(
        np.r_[cost_on, cost_off],
        A_eq=sparse.hstack([incidence, incidence]),
        b_eq=supply,
        bounds=np.column_stack((np.zeros(len(capacity)), capacity)),
    )
    return float(flow.fun)
