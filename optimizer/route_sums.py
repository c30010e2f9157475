"""What lies along each pair's route, today or under a plan."""

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, ThreadPool, starts_of
from optimizer.evaluation import arc_gains, batches_of_pairs
from optimizer.instance import Instance
from optimizer.network import Network
from optimizer.plan import Plan
from optimizer.riders import Riders, state_graph
from optimizer.solving import checked_network


def route_sums(
    instance: Instance,
    values: sparse.sparray,
    *,
    jump_penalty: float = 0.0,
    plan: Plan | None = None,
    by_saving: sparse.sparray | None = None,
) -> sparse.csr_array:
    """Add up values of the arcs along each pair's cheapest route.

    Args:
        instance: The problem.
        values: A row for each arc, with any number of columns.
        jump_penalty: The cost of leaving a cycleway in mid-route. Default: 0.
        plan: What is built. Default: nothing.
        by_saving: More columns, with a row for each arc and then for each crossing. Each value counts times the cost
            that the plan takes off there. A new link takes off the way round it. Default: none.

    Returns:
        A row for each pair, with the columns of `values` and then of `by_saving`. It is empty without trips.

    """
    network = checked_network(instance.uncommitted(), jump_penalty)
    built = np.zeros_like(network.buildable) if plan is None else network.options.chosen(plan.treatment, plan.crossings)

    # The network's arcs are the instance's, and then the gates at which a crossing's cost is paid.
    arcs = len(network.arcs.tail)
    of_arcs = sparse.eye_array(arcs, len(instance.tail), format="csr") @ sparse.csr_array(values)
    if by_saving is not None:
        of_arcs = sparse.hstack([of_arcs, _savings(network, built) @ sparse.csr_array(by_saving)], format="csr")

    pairs = len(instance.trips)
    total = sparse.csr_array((pairs, of_arcs.shape[1]))
    with ThreadPool() as pool:
        riders = Riders(state_graph(network, float(jump_penalty)), pool, one_by_one=True)
        riders.respond(built)
        for batch in batches_of_pairs(network):
            pair, arc = riders.routes(batch)
            # The steps come in the order of the pairs, and a product needs their arcs in no order.
            first_step = starts_of(np.bincount(network.pair_rows[pair], minlength=pairs))
            rides = sparse.csr_array((np.ones(len(arc)), arc, first_step), shape=(pairs, arcs))
            total = total + rides @ of_arcs
    return total


def _savings(network: Network, built: Flags) -> sparse.csr_array:
    """What is taken off each of the network's arcs, in the column of the instance's arc or of the crossing."""
    options = network.options
    saving = arc_gains(network, built)

    own_arcs = len(network.instance.tail)
    crossing_of_gate = network.arcs.work[own_arcs:] - options.blocks
    column = np.r_[np.arange(own_arcs), own_arcs + crossing_of_gate]
    shape = (len(saving), own_arcs + options.works - options.blocks)
    return sparse.csr_array((saving, (np.arange(len(saving)), column)), shape=shape)
