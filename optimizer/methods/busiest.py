"""What a planner does without this tool: route by shortest distance and build the busiest blocks.

This is the shortest of the methods, and the one to start from when writing another. A method takes a `Run` and gives
an `Outcome`, whose `built` has a flag for each option: at most one of each work, and within `run.budget` in all.
"""

import numpy as np

from optimizer.compiled import Flags, Floats, ThreadPool
from optimizer.distances import route_once
from optimizer.knapsack import fill
from optimizer.menu_knapsack import Knapsack
from optimizer.network import Network
from optimizer.run import Outcome, Run

_GATES_PASSED_AT_A_CROSSING = 2
# A free option counts as having this price, so that it has a value too.
_LEAST_PRICE = 1e-9
# With no effort, the knapsack takes its items in order and tries no exchange.
_GREEDY = 0


def busiest_first(run: Run) -> Outcome:
    """Build works in order of their trips, each with the treatment that saves most, skipping any that no longer fit."""
    network = run.graph.network
    trips = _trips_on_works(network, run.pool)[network.options.work]

    # The knapsack goes by value for each unit of price, which is then the trips.
    value = np.where(_best_options(network), np.maximum(network.price, _LEAST_PRICE) * trips, 0.0)
    built, _margin = fill(value, network.price, run.budget, _GREEDY)
    return Outcome(built)


def _trips_on_works(network: Network, pool: ThreadPool) -> Floats:
    """The trips over each block and crossing, if all take their shortest routes."""
    _pair_length, link_flow = route_once(network, network.arcs.length, pool)
    arc_flow = link_flow[network.link_of_member]
    trips = np.bincount(network.chains.work, arc_flow, network.options.works).astype(np.float64)
    trips[network.options.blocks :] /= _GATES_PASSED_AT_A_CROSSING
    return trips


def _best_options(network: Network) -> Flags:
    """Each work's option that saves a rider most, whatever its price."""
    one_trip_a_link = np.ones(len(network.tail))
    saving = np.where(network.helps, network.savings(one_trip_a_link, harm=False), 0.0)
    return Knapsack(network.options).fill(saving, np.inf, _GREEDY)
