"""Arcs that nobody can ride until they are built."""

from dataclasses import replace

import numpy as np

from optimizer.distances import cheapest_costs
from optimizer.instance import Instance

_MARGIN = 1e-6


def with_finite_costs(instance: Instance, jump_penalty: float) -> Instance:
    """The same problem, in which an unbuilt link costs just more than going round it does under any plan.

    The lower that cost, the sooner the bound converges, since it caps the link's tolls.
    """
    links = np.flatnonzero(np.isinf(instance.cost_off))
    if not len(links):
        return instance

    worst = np.fmax(instance.cost_off, np.fmax.reduce(instance.cost_by_kind, axis=1)) + jump_penalty
    with_detours = replace(
        instance,
        origin=np.r_[instance.tail[links], instance.origin],
        destination=np.r_[instance.head[links], instance.destination],
        trips=np.r_[np.ones(len(links)), instance.trips],
    )
    detour, pair_cost = np.split(cheapest_costs(with_detours, worst), [len(links)])

    # Where there is no way round, it is enough to cost more than any pair's whole route.
    ceiling = np.minimum(detour, pair_cost[np.isfinite(pair_cost)].max(initial=0))
    savings = np.bincount(instance.crossings.arc, instance.crossings.saving, len(worst))[links]
    cost_off = instance.cost_off.copy()
    cost_off[links] = (ceiling + jump_penalty + savings) * (1 + _MARGIN) + _MARGIN
    return replace(instance, cost_off=cost_off)
