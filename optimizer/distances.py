"""The length of each pair's shortest route."""

import numpy as np

from optimizer.compiled import Floats, ThreadPool
from optimizer.instance import Instance
from optimizer.network import Network
from optimizer.routing.hierarchy import build_hierarchy
from optimizer.routing.router import Router


def route_once(network: Network, arc_cost: Floats, pool: ThreadPool) -> tuple[Floats, Floats]:
    """Each pair's cost and each link's flow, if all ride their cheapest routes under these costs."""
    router = Router(build_hierarchy(network.nodes, network.tail, network.head), network.pairs, pool, symmetric=False)
    return router.route(network.sum_by_link(arc_cost[network.chains.arc]))


def cheapest_costs(instance: Instance, arc_cost: Floats) -> Floats:
    """One cost for each pair of the instance; 0 for a pair without trips, and infinite for one without a route."""
    network = Network(instance.bare())
    costs = np.zeros(len(instance.trips))
    with ThreadPool() as pool:
        costs[network.pair_rows] = route_once(network, arc_cost, pool)[0]
    return costs


def shortest_lengths(instance: Instance) -> Floats:
    """One length for each pair of the instance, over the arcs that exist; 0 for a pair without trips."""
    return cheapest_costs(instance, np.where(np.isinf(instance.cost_off), np.inf, instance.length))
