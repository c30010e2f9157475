"""What lies along each pair's route today."""

import numpy as np
from scipy import sparse

from optimizer.compiled import ThreadPool
from optimizer.evaluation import PAIRS_AT_ONCE
from optimizer.instance import Instance
from optimizer.riders import Riders, state_graph
from optimizer.solving import checked_network


def route_sums(instance: Instance, values: sparse.sparray, *, jump_penalty: float = 0.0) -> sparse.csr_array:
    """Add up values of the arcs along each pair's cheapest route, with nothing built.

    Args:
        instance: The problem.
        values: A row for each arc, with any number of columns.
        jump_penalty: The cost of leaving a cycleway in mid-route. Default: 0.

    Returns:
        A row for each pair, with the same columns. That of a pair without trips is empty.

    """
    network = checked_network(instance.uncommitted(), jump_penalty)
    of_arcs = sparse.csr_array(values)
    pairs, arcs = len(instance.trips), len(instance.tail)
    total = sparse.csr_array((pairs, of_arcs.shape[1]))
    with ThreadPool() as pool:
        riders = Riders(state_graph(network, float(jump_penalty)), pool, one_by_one=True)
        riders.respond(np.zeros_like(network.buildable))
        routed = np.arange(len(network.pair_rows))
        for first in range(0, len(routed), PAIRS_AT_ONCE):
            pair, arc = riders.routes(routed[first : first + PAIRS_AT_ONCE])
            own = arc < arcs
            steps = np.ones(own.sum()), (network.pair_rows[pair[own]], arc[own])
            total = total + sparse.csr_array(steps, shape=(pairs, arcs)) @ of_arcs
    return total
