"""Plans with no scraps.

A *piece* is a connected set of cycleways, new and existing together. A *stub* is a short dead end off a junction of
cycleways. A *patch* is a very short run of new blocks that closes no gap in the existing cycleways. A tidy plan has no
new block in a piece shorter than the least length, nor in a stub or a patch.
"""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats, Ints
from optimizer.knapsack import BUDGET_SLACK
from optimizer.menu_knapsack import Knapsack
from optimizer.network import Network

# Stubs and patches are under these shares of the least length.
STUB_SHARE, PATCH_SHARE = 0.4, 0.15
# So many of the best blocks left over are tried as the seed of a new piece.
SEEDS = 12
# So many times, the knapsack is offered this share of what its tidy part leaves unspent.
REFILLS, REFILL_SHARE = 3, 0.8


class _Offers(NamedTuple):
    """For each block, the option that gives most for its price, that price, and that ratio."""

    option: Ints
    price: Floats
    ratio: Floats


class Tidier:
    """Spends a budget as the knapsack does, but tidily."""

    def __init__(self, network: Network, budget: float, least_length: float) -> None:
        instance = network.instance
        self._options = network.options
        self._knapsack = Knapsack(network.options)
        self._budget = budget
        self._least = least_length
        self._existing = network.options.existing[: network.options.blocks]
        arc = np.unique(instance.block, return_index=True)[1]
        self._ends, self._length = np.column_stack((instance.tail[arc], instance.head[arc])), instance.length[arc]
        self._nodes = len(instance.node_ids)
        order = np.argsort(self._ends.ravel(), kind="stable")
        starts, blocks = np.searchsorted(self._ends.ravel()[order], np.arange(self._nodes + 1)), (order // 2).tolist()
        self._blocks_at = [blocks[first:end] for first, end in pairwise(starts.tolist())]
        self._ends_of: list[list[int]] = self._ends.tolist()
        self._old_degree = np.bincount(self._ends[self._existing].ravel(), minlength=self._nodes)
        self._old_piece = self._connected(self._existing)

    def fill(self, value: Floats, effort: int) -> Flags:
        """The knapsack's choice less its scraps, whose budget goes to lengthening what is left."""
        built, offers = self._cleaned_fill(value, effort), self._offers(value)
        price, ratio = offers.price, offers.ratio
        room = self._room(built)
        before = self._blocks(built) | self._existing
        on = before.copy()
        added = self._grown(self._tips(on), on, offers, room, np.inf)

        # A new piece must be worth more than the extensions that it displaces.
        bar = ratio[added].mean() if added and price[added].sum() > room - self._least else 0.0
        left_over = np.where(on, 0, ratio)
        for seed in np.argsort(-left_over, kind="stable")[:SEEDS].tolist():
            if left_over[seed] > bar and not on[seed] and price[seed] <= room:
                on[seed] = True
                wanted = self._least - self._length[seed]
                piece = [seed, *self._grown(self._ends_of[seed], on, offers, room - price[seed], wanted)]
                worthwhile = value[offers.option[piece]].sum() > bar * price[piece].sum()
                on[piece] = self._length[piece].sum() >= self._least and worthwhile
                room -= price[piece].sum() * on[seed]

        built[offers.option[on & ~before]] = True
        built[offers.option[self._grown(self._tips(on), on, offers, room, np.inf)]] = True
        built = self._topped_up(self.cleaned(built), offers)
        if self._options.one_each and not self._options.alone[value > 0].any():
            return built
        may_change = self._options.alone | self._options.of_works(built)[self._options.work]
        return self.cleaned(self._knapsack.topped_up(built, value * may_change, self._budget))

    def _offers(self, value: Floats) -> _Offers:
        table = self._options.table()[: self._options.blocks]
        ratio = np.where(table >= 0, value[table] / np.maximum(self._options.price[table], 1e-300), -np.inf)
        option = table[np.arange(len(table)), ratio.argmax(axis=1)]
        return _Offers(option, self._options.price[option], ratio.max(axis=1))

    def _topped_up(self, built: Flags, offers: _Offers) -> Flags:
        """What grew from an existing dead end is often a patch, and has gone again. New dead ends take its budget."""
        new = self._blocks(built)
        on, ends = new | self._existing, self._ends[new].ravel()
        tips = ends[np.bincount(self._ends[on].ravel(), minlength=self._nodes)[ends] == 1].tolist()
        added = self._grown(tips, on, offers, self._room(built), np.inf)
        built[offers.option[added]] = True
        return self.cleaned(built) if added else built

    def _cleaned_fill(self, value: Floats, effort: int) -> Flags:
        """The knapsack is offered more than the budget, by about what its scraps take."""
        price, budget = self._options.price, self._budget
        built, offered, share = self.cleaned(self._knapsack.fill(value, budget, effort)), budget, REFILL_SHARE
        for _ in range(REFILLS):
            more = offered + share * (budget - price[built].sum())
            fuller = self.cleaned(self._knapsack.fill(value, more, 0))
            if price[fuller].sum() <= budget and value[fuller].sum() >= value[built].sum():
                built, offered = fuller, more
            else:
                share /= 2
        return built

    def cleaned(self, built: Flags) -> Flags:
        """The plan without its short pieces, stubs and patches. What may stand alone stays."""
        exempt = self._blocks(built & self._options.alone)
        new = self._blocks(built) & ~self._existing
        while True:
            on = new | self._existing
            piece = self._connected(on)[self._ends[:, 0]]
            long_enough = np.bincount(piece, self._length * on) >= self._least * (1 - 1e-9)
            kept = new & (long_enough[piece] | exempt)
            kept[self._stubs(kept, exempt)] = False
            kept &= ~self._patches(kept) | exempt
            if np.array_equal(kept, new):
                break
            new = kept
        stays = np.r_[kept, np.ones(self._options.works - self._options.blocks, np.bool_)]
        flags: Flags = built & (stays[self._options.work] | self._options.alone)
        return flags

    def _blocks(self, built: Flags) -> Flags:
        return self._options.of_works(built)[: self._options.blocks]

    def _room(self, built: Flags) -> float:
        return float(self._budget * (1 + BUDGET_SLACK) - self._options.price[built].sum())

    def _tips(self, on: Flags) -> list[int]:
        return np.flatnonzero(np.bincount(self._ends[on].ravel(), minlength=self._nodes) == 1).tolist()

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

    def _stubs(self, built: Flags, exempt: Flags) -> list[int]:
        """The shortest stub at each junction. Once that is gone, another may be the way on."""
        on = built | self._existing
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
            removable = built[branch].all() and not exempt[branch].any()
            if length < STUB_SHARE * self._least and degree[node] > 2 and removable:  # noqa: PLR2004
                shortest[node] = min(shortest.get(node, (np.inf, [])), (length, branch))
        return [block for _, branch in shortest.values() for block in branch]

    def _grown(self, tips: list[int], on: Flags, offers: _Offers, room: float, wanted: float) -> list[int]:
        """Blocks that lengthen the dead ends at `tips`, best first, until the room is spent or `wanted` is added."""
        price, ratio = offers.price, offers.ratio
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
            if block not in added and price[block] <= room:
                added[block], room, wanted = None, room - price[block], wanted - self._length[block]
                if not any(other != block and (on[other] or other in added) for other in self._blocks_at[tip]):
                    offer(tip)
        return list(added)
