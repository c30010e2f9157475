"""New links: arcs that nobody can ride until they are built."""

from dataclasses import replace

import numpy as np

from optimizer.distances import cheapest_costs
from optimizer.instance import Instance

# An unbuilt link is dearer than its way round by this share and this amount, so that no tie sends a rider over it.
_MARGIN = 1e-6


def with_finite_costs(instance: Instance, jump_penalty: float) -> Instance:
    """The same problem, in which an unbuilt link costs just more than going round it does under any plan.

    The lower that cost, the sooner the bound converges, since it caps the link's tolls.
    """
    new_links = np.flatnonzero(np.isinf(instance.cost_off))
    if not len(new_links):
        return instance

    # One routing finds the ways round and the pairs' own routes: each link's two ends are added as a pair.
    worst_cost = np.fmax(instance.cost_off, np.fmax.reduce(instance.cost_by_kind, axis=1)) + jump_penalty
    with_ends_as_pairs = replace(
        instance,
        origin=np.r_[instance.tail[new_links], instance.origin],
        destination=np.r_[instance.head[new_links], instance.destination],
        trips=np.r_[np.ones(len(new_links)), instance.trips],
    )
    way_round, pair_cost = np.split(cheapest_costs(with_ends_as_pairs, worst_cost), [len(new_links)])

    # Where there is no way round, it is enough to cost more than any pair's whole route.
    dearest_route = pair_cost[np.isfinite(pair_cost)].max(initial=0)
    cost_to_pass = np.minimum(way_round, dearest_route)
    crossing_saving = np.bincount(instance.crossings.arc, instance.crossings.saving, len(worst_cost))[new_links]

    cost_off = instance.cost_off.copy()
    cost_off[new_links] = (cost_to_pass + jump_penalty + crossing_saving) * (1 + _MARGIN) + _MARGIN
    return replace(instance, cost_off=cost_off)
