"""What a planner does without this tool: route by shortest distance and build the busiest blocks."""

import numpy as np

from optimizer.distances import route_by_length
from optimizer.knapsack import fill
from optimizer.run import Outcome, Run


def busiest_first(run: Run) -> Outcome:
    """Build blocks in order of their trips, skipping any that no longer fit."""
    network = run.graph.network
    _, link_flow = route_by_length(network, run.pool)
    flow = np.bincount(network.chains.block, link_flow[network.link_of_member], len(network.price))
    value = np.maximum(network.price, 1e-9) * flow.astype(np.float64) * network.helps
    return Outcome(fill(value, network.price, run.budget, 0)[0])
