"""Plans with no scraps.

A *piece* is a connected set of cycleways, new and existing together. A *stub* is a short dead end off a junction of
cycleways. A *patch* is a very short run of new blocks that closes no gap in the existing cycleways. A tidy plan has no
new block in a piece shorter than the least length, nor in a stub or a patch.
"""

import heapq
from itertools import pairwise

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats, Ints
from optimizer.knapsack import BUDGET_SLACK, fill
from optimizer.network import Network

# Stubs and patches are under these shares of the least length.
STUB_SHARE, PATCH_SHARE = 0.4, 0.15
# So many of the best blocks left over are tried as the seed of a new piece.
SEEDS = 12
# So many times, the knapsack is offered this share of what its tidy part leaves unspent.
REFILLS, REFILL_SHARE = 3, 0.8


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
        self._old_degree = np.bincount(self._ends[network.existing].ravel(), minlength=self._nodes)
        self._old_piece = self._connected(network.existing)

    def fill(self, value: Floats, effort: int) -> Flags:
        """The knapsack's choice less its scraps, whose budget goes to lengthening what is left."""
        price = self._network.price
        built, ratio = self._cleaned_fill(value, effort), value / np.maximum(price, 1e-300)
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
        return self._topped_up(self.cleaned(built), ratio)

    def _topped_up(self, built: Flags, ratio: Floats) -> Flags:
        """What grew from an existing dead end is often a patch, and has gone again. New dead ends take its budget."""
        on, ends = built | self._network.existing, self._ends[built].ravel()
        tips = ends[np.bincount(self._ends[on].ravel(), minlength=self._nodes)[ends] == 1].tolist()
        room = self._budget * (1 + BUDGET_SLACK) - self._network.price[built].sum()
        added = self._grown(tips, on, ratio, room, np.inf)
        built[added] = True
        return self.cleaned(built) if added else built

    def _cleaned_fill(self, value: Floats, effort: int) -> Flags:
        """The knapsack is offered more than the budget, by about what its scraps take."""
        price, budget = self._network.price, self._budget
        built, offered, share = self.cleaned(fill(value, price, budget, effort)[0]), budget, REFILL_SHARE
        for _ in range(REFILLS):
            more = offered + share * (budget - price[built].sum())
            fuller = self.cleaned(fill(value, price, more, 0)[0])
            if price[fuller].sum() <= budget and value[fuller].sum() >= value[built].sum():
                built, offered = fuller, more
            else:
                share /= 2
        return built

    def cleaned(self, built: Flags) -> Flags:
        """The plan without its short pieces, stubs and patches."""
        while True:
            on = built | self._network.existing
            piece = self._connected(on)[self._ends[:, 0]]
            kept = built & (np.bincount(piece, self._length * on) >= self._least * (1 - 1e-9))[piece]
            kept[self._stubs(kept)] = False
            kept &= ~self._patches(kept)
            if np.array_equal(kept, built):
                return built
            built = kept

    def _connected(self, blocks: Flags) -> Ints:
        """A number for each node, the same for those that these blocks connect."""
        ends = self._ends[blocks]
        graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(self._nodes, self._nodes))
        labels: Ints = sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
        return labels

    def _patches(self, built: Flags) -> Flags:
        """A run closes a gap if it joins two existing pieces, or an existing dead end to anything that exists."""
        run, touched = self._connected(built), np.flatnonzero(self._old_degree)
        places = np.bincount(run[touched], minlength=self._nodes)
        dead_ends = np.bincount(run[self._old_degree == 1], minlength=self._nodes)
        meetings = np.unique(run[touched] * self._nodes + self._old_piece[touched])
        pieces = np.bincount(meetings // self._nodes, minlength=self._nodes)
        closes_gap = (pieces > 1) | ((places > 1) & (dead_ends > 0))
        own = run[self._ends[:, 0]]
        short = np.bincount(own, self._length * built)[own] < PATCH_SHARE * self._least
        patches: Flags = built & short & ~closes_gap[own]
        return patches

    def _stubs(self, built: Flags) -> list[int]:
        """The shortest stub at each junction. Once that is gone, another may be the way on."""
        on = built | self._network.existing
        degree, shortest = (
            np.bincount(self._ends[on].ravel(), minlength=self._nodes),
            dict[int, tuple[float, list[int]]](),
        )
        new_ends = self._ends[built].ravel()
        for tip in new_ends[degree[new_ends] == 1].tolist():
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
