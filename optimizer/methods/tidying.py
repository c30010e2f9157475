"""Plans with no scraps.

A *piece* is a connected set of cycleways, new and existing together. A *stub* is a short dead end off a junction of
cycleways. A tidy plan has no new block in a piece shorter than the least length, nor in a stub.
"""

import heapq
from itertools import pairwise

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats
from optimizer.knapsack import BUDGET_SLACK, fill
from optimizer.network import Network

# A dead end under this share of the least length is a stub.
STUB_SHARE = 0.4
# So many of the best blocks left over are tried as the seed of a new piece.
SEEDS = 12


class Tidier:
    """Spends a budget as the knapsack does, but tidily."""

    def __init__(self, network: Network, budget: float, least_length: float) -> None:
        instance, self._network, self._budget, self._least = network.instance, network, budget, least_length
        arc = np.unique(instance.block, return_index=True)[1]
        self._ends, self._length = np.column_stack((instance.tail[arc], instance.head[arc])), instance.length[arc]
        self._nodes = len(instance.node_ids)
        order = np.argsort(self._ends.ravel(), kind="stable")
        starts, blocks = np.searchsorted(self._ends.ravel()[order], np.arange(self._nodes + 1)), (order // 2).tolist()
        self._blocks_at = [blocks[first:end] for first, end in pairwise(starts.tolist())]
        self._ends_of: list[list[int]] = self._ends.tolist()

    def fill(self, value: Floats, effort: int) -> Flags:
        """The knapsack's choice less its scraps, whose budget goes to lengthening what is left."""
        price = self._network.price
        built, ratio = fill(value, price, self._budget, effort)[0], value / np.maximum(price, 1e-300)
        built = self.cleaned(built)
        room = self._budget * (1 + BUDGET_SLACK) - price[built].sum()
        on = built | self._network.existing
        tips = np.flatnonzero(np.bincount(self._ends[on].ravel(), minlength=self._nodes) == 1).tolist()
        added = self._grown(tips, on, ratio, room, np.inf)
        # A new piece must be worth more than the extensions that it displaces.
        bar = ratio[added].mean() if added and price[added].sum() > room - self._least else 0.0
        left_over = np.where(on, 0, ratio)
        for seed in np.argsort(-left_over, kind="stable")[:SEEDS].tolist():
            if left_over[seed] > bar and not on[seed] and price[seed] <= room:
                on[seed] = True
                piece = [
                    seed,
                    *self._grown(self._ends_of[seed], on, ratio, room - price[seed], self._least - self._length[seed]),
                ]
                on[piece] = self._length[piece].sum() >= self._least and value[piece].sum() > bar * price[piece].sum()
                room -= price[piece].sum() * on[seed]
        built = on & ~self._network.existing
        tips = np.flatnonzero(np.bincount(self._ends[on].ravel(), minlength=self._nodes) == 1).tolist()
        built[self._grown(tips, on, ratio, room, np.inf)] = True
        return self.cleaned(built)

    def cleaned(self, built: Flags) -> Flags:
        """The plan without its short pieces and its stubs."""
        while True:
            on = built | self._network.existing
            ends = self._ends[on]
            graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(self._nodes, self._nodes))
            piece = sparse.csgraph.connected_components(graph, directed=False)[1][self._ends[:, 0]]
            kept = built & (np.bincount(piece, self._length * on) >= self._least * (1 - 1e-9))[piece]
            kept[self._stubs(kept)] = False
            if np.array_equal(kept, built):
                return built
            built = kept

    def _stubs(self, built: Flags) -> list[int]:
        """The shortest stub at each junction. Once that is gone, another may be the way on."""
        on = built | self._network.existing
        degree, shortest = (
            np.bincount(self._ends[on].ravel(), minlength=self._nodes),
            dict[int, tuple[float, list[int]]](),
        )
        for tip in np.flatnonzero(degree == 1).tolist():
            node, branch, length = tip, list[int](), 0.0
            while length < STUB_SHARE * self._least and (not branch or degree[node] == 2):  # noqa: PLR2004
                branch.append(next(block for block in self._blocks_at[node] if on[block] and block not in branch[-1:]))
                node, length = sum(self._ends_of[branch[-1]]) - node, length + self._length[branch[-1]]
            if length < STUB_SHARE * self._least and degree[node] > 2 and built[branch].all():  # noqa: PLR2004
                shortest[node] = min(shortest.get(node, (np.inf, [])), (length, branch))
        return [block for _, branch in shortest.values() for block in branch]

    def _grown(self, tips: list[int], on: Flags, ratio: Floats, room: float, wanted: float) -> list[int]:
        """Blocks that lengthen the dead ends at `tips`, best first, until the room is spent or `wanted` is added."""
        added: dict[int, None] = {}
        heap: list[tuple[float, int, int]] = []

        def offer(tip: int) -> None:
            onward = [
                block for block in self._blocks_at[tip] if not on[block] and block not in added and ratio[block] > 0
            ]
            if onward:
                best = max(onward, key=ratio.__getitem__)
                heapq.heappush(heap, (-ratio[best], best, sum(self._ends_of[best]) - tip))

        for tip in tips:
            offer(tip)
        while heap and wanted > 0:
            _, block, tip = heapq.heappop(heap)
            if block not in added and self._network.price[block] <= room:
                added[block], room, wanted = None, room - self._network.price[block], wanted - self._length[block]
                if not any(other != block and (on[other] or other in added) for other in self._blocks_at[tip]):
                    offer(tip)
        return list(added)
