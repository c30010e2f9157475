"""Routes a fixed set of pairs again and again, under any arc costs."""

from functools import partial
from itertools import pairwise

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, ThreadPool, starts_of
from optimizer.network import Pairs
from optimizer.routing import passes
from optimizer.routing.hierarchy import Hierarchy, independent_waves

# Below this many steps in a pass, waking another thread costs more than it saves.
WORK_WORTH_SHARING = 1_500_000
# The steps that a pass takes for each entry of a label, for each slot, and for each pair.
STEPS_A_LABEL_ENTRY = 3
STEPS_A_SLOT = 20
STEPS_A_PAIR = 150
# Trips are rounded to this many binary digits of their total, which leaves a float room for any sum of them.
TRIP_BITS = 48


class Router:
    """One pass gives every pair's cheapest cost and every arc's flow, the same on any number of threads.

    With `symmetric` costs a pass does half the work, and may count a flow on the reverse of the arc that carries it.
    """

    def __init__(self, hierarchy: Hierarchy, pairs: Pairs, pool: ThreadPool, *, symmetric: bool) -> None:
        self.hierarchy = hierarchy
        self._pool = pool
        self._trips = exactly_summable(pairs.trips)

        shortcuts = len(hierarchy.upper)
        down = 0 if symmetric else shortcuts
        slots = shortcuts + down
        self.metric = passes.Metric(down, np.empty(slots), np.empty(slots, np.int32), np.empty(slots, np.int32))
        self.labels, self.meetings = _labels_and_meetings(hierarchy, pairs, symmetric=symmetric)
        self.work = self._steps_a_pass()

        threads = pool.size if self.work > WORK_WORTH_SHARING else 1
        self._waves = independent_waves(hierarchy, threads)
        self._label_shares = _shares(len(self.labels.node), 1 if threads == 1 else 2 * threads)
        self._slot_flows = np.zeros((threads, slots))
        pair_shares = zip(_shares(len(pairs.trips), threads), self._slot_flows, strict=True)
        self._pair_shares = [(*share, flow) for share, flow in pair_shares]

    def route(self, arc_cost: Floats) -> tuple[Floats, Floats]:
        """Each pair's cost, infinite where it has no route, and each arc's flow."""
        hierarchy = self.hierarchy
        metric = self.metric
        for wave in self._waves:
            self._pool.each(partial(passes.price_shortcuts, hierarchy, metric, arc_cost), wave)

        climb = partial(passes.climb, hierarchy, metric, self.labels)
        self._pool.each(lambda share: climb(*share), self._label_shares)

        meet = partial(passes.meet, hierarchy, metric, self.labels, self.meetings, self._trips)
        self._pool.each(lambda share: meet(*share), self._pair_shares)

        arc_flow = np.zeros(len(arc_cost))
        for wave in reversed(self._waves):
            self._pool.each(partial(passes.unfold, hierarchy, metric, self._slot_flows, arc_flow), wave)
        return self.meetings.cost.copy(), arc_flow

    def costs_of(self, pairs: Ints) -> Floats:
        """The costs of some pairs, under the metric as it stands. It overwrites the routes of the last pass."""
        ends = np.r_[self.meetings.source[pairs], self.meetings.target[pairs]]
        needed, label = np.unique(ends, return_inverse=True)
        start = starts_of(np.diff(self.labels.start)[needed])
        labels = self.labels._replace(node=self.labels.node[needed], side=self.labels.side[needed], start=start)
        passes.climb(self.hierarchy, self.metric, labels, 0, len(needed))

        source, target = np.split(label, 2)
        return passes.meeting_costs(labels, source, target, self.meetings.shared[pairs])

    def useful_shortcuts(self) -> Flags:
        """After a pass: which shortcuts upward are cheapest routes."""
        return passes.useful_shortcuts(self.hierarchy, self.metric)

    def routes(self, pairs: Ints) -> tuple[Ints, Ints]:
        """After a pass that was not symmetric: how many arcs each of `pairs` rides, and those arcs in order."""
        return passes.trace(self.hierarchy, self.metric, self.labels, self.meetings, pairs)

    def _steps_a_pass(self) -> int:
        """An estimate of the work, by which the search shares out its turns without reading the clock."""
        slots = len(self.metric.cost)
        degree = np.diff(self.hierarchy.up_start).astype(np.float64)
        width = float((degree**2).sum() / max(degree.sum(), 1))

        triangles = slots * width / 2
        climbing = STEPS_A_LABEL_ENTRY * self.labels.start[-1]
        meeting = self.meetings.shared.sum() / 2
        return int(triangles + climbing + meeting + STEPS_A_SLOT * slots + STEPS_A_PAIR * len(self._trips))


def _labels_and_meetings(
    hierarchy: Hierarchy, pairs: Pairs, *, symmetric: bool
) -> tuple[passes.Labels, passes.Meetings]:
    """An empty label for each trip end, in depth-first order. With symmetric costs, one serves both directions."""
    nodes = len(hierarchy.rank)
    origin = hierarchy.rank[pairs.origin]
    destination = hierarchy.rank[pairs.destination]

    turns = np.r_[hierarchy.preorder[origin], hierarchy.preorder[destination] + (0 if symmetric else nodes)]
    ends, first, label = np.unique(turns, return_index=True, return_inverse=True)
    side = ends // max(nodes, 1)
    node = np.r_[origin, destination][first]
    start = starts_of(hierarchy.depth[node].astype(np.int64) + 1)
    labels = passes.Labels(node, side, start, np.empty(start[-1]), np.zeros(start[-1], np.uint32))

    source, target = np.split(label, 2)
    shared = passes.shared_ancestors(hierarchy, origin, destination)
    return labels, passes.Meetings(source, target, shared, np.zeros_like(shared), np.empty(len(shared)))


def exactly_summable(trips: Floats) -> Floats:
    """Round trips to a binary grid on which their sums are exact, and so do not depend on the order of adding."""
    _, exponent = np.frexp(trips.sum())
    grid = 2.0 ** (exponent - TRIP_BITS)
    rounded: Floats = np.maximum(np.rint(trips / grid), 1) * grid
    return rounded


def _shares(count: int, parts: int) -> list[tuple[int, int]]:
    return list(pairwise(count * part // parts for part in range(parts + 1)))
