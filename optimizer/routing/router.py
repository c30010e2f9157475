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


class Router:
    """One pass gives every pair's cheapest cost and every arc's flow, the same on any number of threads.

    With `symmetric` costs a pass does half the work, and may count a flow on the reverse of the arc that carries it.
    """

    def __init__(self, hierarchy: Hierarchy, pairs: Pairs, pool: ThreadPool, *, symmetric: bool) -> None:
        self.hierarchy, self._pool = hierarchy, pool
        shortcuts, nodes, count = len(hierarchy.upper), len(hierarchy.rank), len(pairs.trips)
        down = 0 if symmetric else shortcuts
        slots = shortcuts + down
        self.metric = passes.Metric(down, np.empty(slots), np.empty(slots, np.int32), np.empty(slots, np.int32))

        origin, destination = hierarchy.rank[pairs.origin], hierarchy.rank[pairs.destination]
        turns = np.r_[hierarchy.preorder[origin], hierarchy.preorder[destination] + (0 if symmetric else nodes)]
        ends, first, label = np.unique(turns, return_index=True, return_inverse=True)
        side, node = ends // max(nodes, 1), np.r_[origin, destination][first]
        start = starts_of(hierarchy.depth[node].astype(np.int64) + 1)
        self.labels = passes.Labels(node, side, start, np.empty(start[-1]), np.zeros(start[-1], np.uint32))
        shared = passes.shared_ancestors(hierarchy, origin, destination)
        self.meetings = passes.Meetings(label[:count], label[count:], shared, np.zeros_like(shared), np.empty(count))
        self._trips = exactly_summable(pairs.trips)

        degree = np.diff(hierarchy.up_start).astype(np.float64)
        width = float((degree**2).sum() / max(degree.sum(), 1))
        self.work = int(slots * width / 2 + 3 * start[-1] + shared.sum() / 2 + 20 * slots + 150 * count)
        threads = pool.size if self.work > WORK_WORTH_SHARING else 1
        self._waves = independent_waves(hierarchy, threads)
        self._label_shares = _shares(len(node), 1 if threads == 1 else 2 * threads)
        self._slot_flows = np.zeros((threads, slots))
        self._pair_shares = [
            (*share, flow) for share, flow in zip(_shares(count, threads), self._slot_flows, strict=True)
        ]

    def route(self, arc_cost: Floats) -> tuple[Floats, Floats]:
        """Each pair's cost, infinite where it has no route, and each arc's flow."""
        hierarchy, metric, labels = self.hierarchy, self.metric, self.labels
        for wave in self._waves:
            self._pool.each(partial(passes.price_shortcuts, hierarchy, metric, arc_cost), wave)
        self._pool.each(lambda share: passes.climb(hierarchy, metric, labels, *share), self._label_shares)
        meet = partial(passes.meet, hierarchy, metric, labels, self.meetings, self._trips)
        self._pool.each(lambda share: meet(*share), self._pair_shares)
        arc_flow = np.zeros(len(arc_cost))
        for wave in reversed(self._waves):
            self._pool.each(partial(passes.unfold, hierarchy, metric, self._slot_flows, arc_flow), wave)
        return self.meetings.cost.copy(), arc_flow

    def useful_shortcuts(self) -> Flags:
        """After a pass: which shortcuts upward are cheapest routes."""
        return passes.useful_shortcuts(self.hierarchy, self.metric)

    def routes(self, pairs: Ints) -> tuple[Ints, Ints]:
        """After a pass that was not symmetric: how many arcs each of `pairs` rides, and those arcs in order."""
        return passes.trace(self.hierarchy, self.metric, self.labels, self.meetings, pairs)


def exactly_summable(trips: Floats) -> Floats:
    """Round trips to a binary grid on which their sums are exact, and so do not depend on the order of adding."""
    grid = 2.0 ** (np.frexp(trips.sum())[1] - 48)
    rounded: Floats = np.maximum(np.rint(trips / grid), 1) * grid
    return rounded


def _shares(count: int, parts: int) -> list[tuple[int, int]]:
    return list(pairwise(count * part // parts for part in range(parts + 1)))
