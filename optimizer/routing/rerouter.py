"""Each pair's cost under arc costs that differ in one place from those of an earlier pass."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints, ThreadPool
from optimizer.network import Pairs
from optimizer.routing import updates
from optimizer.routing.hierarchy import Hierarchy
from optimizer.routing.passes import ROUNDING
from optimizer.routing.router import Router

# One search from so many hubs fills the processor's vector registers.
HUBS_AT_ONCE = 16
# Beyond this many hubs or changed arcs, a whole pass is quicker.
MOST_HUBS = 200
MOST_CHANGED_ARCS = 16 * MOST_HUBS
# Routes may grow to this many times the dearest of the last whole pass, before another is needed.
REACH_MARGIN = 1.25


class _Routed(NamedTuple):
    """The arcs' costs, and the pairs' costs under them."""

    arc_cost: Floats
    pair_cost: Floats


class Rerouter:
    """Gives the same costs as a `Router`, up to rounding, and reroutes only the pairs that a change can touch.

    Changes are measured from the *settled* costs. A few nodes, the *hubs*, are chosen so that every changed arc ends at
    one. An arc that became cheaper helps only routes over a hub. One that became dearer harms only the pairs whose
    cheapest route led over a hub, and those are routed again.
    """

    def __init__(self, hierarchy: Hierarchy, pairs: Pairs, pool: ThreadPool, *, symmetric: bool) -> None:
        self._hierarchy = hierarchy
        self._router = Router(hierarchy, pairs, pool, symmetric=symmetric)
        self._origin = hierarchy.rank[pairs.origin]
        self._destination = hierarchy.rank[pairs.destination]

        # With symmetric costs, one search gives the costs to the hubs and from them.
        if symmetric:
            self._above_origins = self._from_the_top(np.r_[self._origin, self._destination])
            self._to_hubs = self._empty_distances()
            self._from_hubs = self._to_hubs
        else:
            self._above_origins = self._from_the_top(self._origin)
            self._to_hubs = self._empty_distances()
            self._from_hubs = self._empty_distances()
        self._above_destinations = self._from_the_top(self._destination)

        self._settled: _Routed | None = None
        self._settled_slot_cost: Floats = np.zeros(0)
        self._reach = np.inf

        # The router's metric is that of the last trial. It differs from the settled one in these slots.
        self._trial: _Routed | None = None
        self._trial_slots = np.zeros(0, np.int64)

    def pair_costs(self, arc_cost: Floats) -> Floats:
        """Each pair's cost under these costs of the arcs. Do not change either array afterwards."""
        for known in (self._trial, self._settled):
            if known is not None and np.array_equal(known.arc_cost, arc_cost):
                return known.pair_cost

        pair_cost = None if self._settled is None else self._updated(self._settled, arc_cost)
        if pair_cost is None:
            return self._whole_pass(arc_cost)

        self._trial = _Routed(arc_cost, pair_cost)
        return pair_cost

    def settle(self, arc_cost: Floats) -> Floats:
        """As `pair_costs`, and later changes are measured from these costs, so that small ones are quick."""
        pair_cost = self.pair_costs(arc_cost)
        if self._trial is not None and self._trial.pair_cost is pair_cost:
            self._settled_slot_cost[self._trial_slots] = self._router.metric.cost[self._trial_slots]
            self._settled = self._trial
            self._trial = None
        return pair_cost

    def _whole_pass(self, arc_cost: Floats) -> Floats:
        pair_cost, _ = self._router.route(arc_cost)
        self._reach = REACH_MARGIN * float(pair_cost.max(initial=0)) + ROUNDING

        slot_cost = self._router.metric.cost
        slot_cost[slot_cost > self._reach] = np.inf
        self._settled_slot_cost = slot_cost.copy()
        self._settled = _Routed(arc_cost, pair_cost)
        self._trial = None
        return pair_cost

    def _updated(self, settled: _Routed, arc_cost: Floats) -> Floats | None:
        """The pairs' costs, or None where a whole pass is needed."""
        hierarchy = self._hierarchy
        metric = self._router.metric
        metric.cost[self._trial_slots] = self._settled_slot_cost[self._trial_slots]

        changed = np.flatnonzero((arc_cost != settled.arc_cost)[hierarchy.arc])
        if len(changed) > MOST_CHANGED_ARCS:
            return None

        arcs = hierarchy.arc[changed]
        shortcuts = hierarchy.arc_shortcut[changed]
        is_dearer = arc_cost[arcs] > settled.arc_cost[arcs]
        dearer_hubs = self._hubs(shortcuts[is_dearer])
        cheaper_hubs = self._hubs(shortcuts[~is_dearer])
        if len(dearer_hubs) + len(cheaper_hubs) > MOST_HUBS:
            return None

        just_above = settled.pair_cost * (1 + ROUNDING) + np.finfo(float).tiny
        harmed = np.flatnonzero(self._over_hubs(dearer_hubs, just_above) < just_above)

        repriced = updates.reprice(hierarchy, metric, self._settled_slot_cost, arc_cost, shortcuts, self._reach)
        self._trial_slots = np.r_[repriced, repriced + np.int64(metric.down)]

        over_hubs = self._over_hubs(cheaper_hubs, settled.pair_cost)
        pair_cost = np.where(over_hubs < settled.pair_cost * (1 - ROUNDING), over_hubs, settled.pair_cost)

        rerouted = self._router.costs_of(harmed)
        is_same = np.isclose(rerouted, settled.pair_cost[harmed], rtol=ROUNDING, atol=0)
        pair_cost[harmed] = np.where(is_same, settled.pair_cost[harmed], rerouted)
        return pair_cost if (rerouted * (1 + ROUNDING) < self._reach).all() else None

    def _hubs(self, shortcuts: Ints) -> Ints:
        """Few nodes, among which each of the shortcuts has an end."""
        lower = self._hierarchy.lower[shortcuts].tolist()
        upper = self._hierarchy.upper[shortcuts].tolist()
        uncovered = set(zip(lower, upper, strict=True))

        hubs: set[int] = set()
        while uncovered and len(hubs) <= MOST_HUBS:
            degree = Counter(node for ends in uncovered for node in ends)
            # The neighbour of a loose end is never a worse choice than the loose end itself.
            loose = [ends for ends in uncovered if min(degree[ends[0]], degree[ends[1]]) == 1]
            hubs.update(max(ends, key=degree.__getitem__) for ends in loose or [min(uncovered)])
            uncovered = {ends for ends in uncovered if hubs.isdisjoint(ends)}
        return np.array(sorted(hubs), np.int64)

    def _over_hubs(self, hubs: Ints, most: Floats) -> Floats:
        """The cost of each pair's cheapest route that passes a hub, or `most` if that is less."""
        hierarchy = self._hierarchy
        metric = self._router.metric
        upward = metric.cost
        downward = metric.cost[metric.down :]

        least = most.copy()
        for first in range(0, len(hubs), HUBS_AT_ONCE):
            some = hubs[first : first + HUBS_AT_ONCE]
            updates.spread(hierarchy, downward, upward, some, self._above_origins, self._reach, self._to_hubs)
            if self._from_hubs is not self._to_hubs:
                wanted = self._above_destinations
                updates.spread(hierarchy, upward, downward, some, wanted, self._reach, self._from_hubs)
            updates.lower_by_hubs(self._origin, self._destination, self._to_hubs, self._from_hubs, least)
        return least

    def _from_the_top(self, nodes: Ints) -> Ints:
        """These nodes and their ancestors, the highest first."""
        return np.flatnonzero(updates.with_ancestors(self._hierarchy.parent, nodes))[::-1].copy()

    def _empty_distances(self) -> updates.Distances:
        nodes = len(self._hierarchy.parent)
        return updates.Distances(np.empty((nodes, HUBS_AT_ONCE)), np.empty(nodes))
