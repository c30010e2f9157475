"""The length of each pair's shortest route."""

import numpy as np

from optimizer.compiled import Floats, ThreadPool
from optimizer.instance import Instance
from optimizer.network import Network
from optimizer.routing.hierarchy import build_hierarchy
from optimizer.routing.router import Router


def route_by_length(network: Network, pool: ThreadPool) -> tuple[Floats, Floats]:
    """Each pair's length and each link's flow, if all ride their shortest routes."""
    router = Router(build_hierarchy(network.nodes, network.tail, network.head), network.pairs, pool, symmetric=False)
    return router.route(network.sum_by_link(network.instance.length[network.chains.arc]))


def shortest_lengths(instance: Instance) -> Floats:
    """One length for each pair of the instance; 0 for a pair without trips."""
    network, lengths = Network(instance), np.zeros(len(instance.trips))
    with ThreadPool() as pool:
        lengths[network.pair_rows] = route_by_length(network, pool)[0]
    return lengths
