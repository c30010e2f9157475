"""What a planner does without this tool: route by shortest distance and build the busiest blocks."""

import numpy as np

from optimizer.distances import route_once
from optimizer.knapsack import fill
from optimizer.menu_knapsack import Knapsack
from optimizer.run import Outcome, Run


def busiest_first(run: Run) -> Outcome:
    """Build works in order of their trips, each with the treatment that saves most, skipping any that no longer fit."""
    network, options = run.graph.network, run.graph.network.options
    _, link_flow = route_once(network, network.arcs.length, run.pool)
    flow = np.bincount(network.chains.work, link_flow[network.link_of_member], options.works).astype(np.float64)
    # A rider passes two gates of a crossing.
    flow[options.blocks :] /= 2

    savings = network.savings(np.ones(len(link_flow)), harm=False) * network.helps
    fullest = Knapsack(options).fill(savings, np.inf, 0)
    value = np.maximum(network.price, 1e-9) * flow[options.work] * fullest
    return Outcome(fill(value, network.price, run.budget, 0)[0])
