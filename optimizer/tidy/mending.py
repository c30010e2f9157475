"""Decides for each flaw of a plan whether to lengthen it, to join it to another cycleway, or to drop it.

With a price on the budget, each block has a *profit*: its value less its price. The plan takes every block with one,
and a flaw stays if its own profit pays for the cheapest run of unprofitable blocks that mends it.
"""

import heapq
from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel
from optimizer.options import NOTHING
from optimizer.tidy.flaws import STUB_SHARE, TIDY, Streets, degrees, find_flaws, other_end, remove_flaws

MOST_ROUNDS = 8
# A flaw that lacks more than this share of the least length grows by half of that, so that both its ends get a turn.
GROWN_AT_ONCE = 0.3


class Offers(NamedTuple):
    """For each work, its option of most profit; and the best of those that may stand alone, if that has a profit."""

    option: Ints
    profit: Floats
    fallback: Ints
    fallback_profit: Floats


class _Paths(NamedTuple):
    """A search's arrays. A node's entries hold while its `mark` is the search's number."""

    mark: Ints
    loss: Floats
    length: Floats
    via: Ints


@kernel
def offers_at(first: Ints, value: Floats, price: Floats, alone: Flags, dual_price: float) -> Offers:
    """Only an option with some value is offered, since nothing is built that nobody rides."""
    works = len(first) - 1
    offers = Offers(np.full(works, NOTHING), np.full(works, -np.inf), np.full(works, NOTHING), np.zeros(works))
    for work in range(works):
        for option in range(first[work], first[work + 1]):
            if value[option] > 0:
                profit = value[option] - dual_price * price[option]
                if profit > offers.profit[work]:
                    offers.option[work], offers.profit[work] = option, profit
                if alone[option] and profit > offers.fallback_profit[work]:
                    offers.fallback[work], offers.fallback_profit[work] = option, profit
    return offers


@kernel
def mended_plan(streets: Streets, offers: Offers, alone: Flags) -> Flags:
    """A tidy plan of much profit, as a flag for each option."""
    blocks = len(streets.length)
    new, exempt = np.zeros(blocks, np.bool_), np.zeros(blocks, np.bool_)
    for block in range(blocks):
        new[block] = offers.profit[block] > 0 and not streets.existing[block]
        exempt[block] = new[block] and alone[offers.option[block]]

    nodes = len(streets.old_degree)
    paths = _Paths(np.full(nodes, -1), np.empty(nodes), np.empty(nodes), np.empty(nodes, np.int64))
    searches = 0
    for _ in range(MOST_ROUNDS):
        before = searches
        for kind in range(3):
            searches = _mend_all(streets, offers, kind, new, exempt, paths, searches)
        if searches == before:
            break
    remove_flaws(streets, new, exempt)

    built = np.zeros(len(alone), np.bool_)
    for work in range(len(offers.option)):
        stays = work < blocks and new[work] and not exempt[work]
        option = offers.option[work] if stays else offers.fallback[work]
        if option != NOTHING:
            built[option] = True
    return built


@kernel
def _mend_all(  # noqa: PLR0913, PLR0917
    streets: Streets, offers: Offers, kind: int, new: Flags, exempt: Flags, paths: _Paths, searches: int
) -> int:
    """Mend or drop each flaw of one kind, the most profitable first. Gives the count of searches so far."""
    blocks = np.flatnonzero(new)
    flaws = find_flaws(streets, kind, new, exempt, blocks)
    flawed = np.flatnonzero(flaws.number != TIDY)
    if not len(flawed):
        return searches
    flawed = flawed[np.argsort(flaws.number[flawed] * 1.0, kind="mergesort")]

    starts, profit = np.zeros(len(flawed) + 1, np.int64), np.zeros(len(flawed))
    count = 0
    for index, place in enumerate(flawed):
        count += index == 0 or flaws.number[place] != flaws.number[flawed[index - 1]]
        starts[count] = index + 1
        profit[count - 1] += offers.profit[blocks[place]] - offers.fallback_profit[blocks[place]]

    degree = degrees(streets, blocks)
    joined = np.zeros(len(degree), np.bool_)
    for flaw in np.argsort(-profit[:count], kind="mergesort"):
        members = blocks[flawed[starts[flaw] : starts[flaw + 1]]]
        searches += 1
        # One that another flaw has just been joined to is judged afresh in the next round.
        if _touches(streets, members, joined):
            continue
        missing = flaws.missing[flawed[starts[flaw]]]
        node = _cheapest_mend(streets, offers, new, degree, members, missing, profit[flaw], paths, searches)
        if node >= 0:
            joined[node] = True
            _build_path(streets, paths, node, new, degree)
        else:
            _drop(streets, offers, members, new, exempt, degree)
    return searches


@kernel
def _touches(streets: Streets, blocks: Ints, nodes: Flags) -> bool:
    for block in blocks:  # noqa: SIM110  (the compiler takes no generator)
        if nodes[streets.ends[block, 0]] or nodes[streets.ends[block, 1]]:
            return True
    return False


@kernel
def _build_path(streets: Streets, paths: _Paths, node: int, new: Flags, degree: Ints) -> None:
    while paths.via[node] >= 0:
        block = paths.via[node]
        new[block] = True
        degree[node] += 1
        node = other_end(streets, block, node)
        degree[node] += 1


@kernel
def _drop(streets: Streets, offers: Offers, blocks: Ints, new: Flags, exempt: Flags, degree: Ints) -> None:  # noqa: PLR0913, PLR0917
    for block in blocks:
        if offers.fallback[block] != NOTHING:
            exempt[block] = True
        else:
            new[block] = False
            degree[streets.ends[block, 0]] -= 1
            degree[streets.ends[block, 1]] -= 1


@kernel
def _cheapest_mend(  # noqa: C901, PLR0913, PLR0917
    streets: Streets, offers: Offers, new: Flags, degree: Ints, members: Ints, missing: float, profit: float,
    paths: _Paths, search: int,
) -> int:  # fmt: skip
    """Dijkstra by loss from a flaw's ends. Gives the end of the best path that its profit pays for, or -1."""
    heap = [(0.0, 0)][:0]
    for block in members:
        for node in streets.ends[block]:
            # A branch off the middle must first outgrow a stub.
            head_start = 0.0 if degree[node] == 1 else min(missing - STUB_SHARE * streets.least_length, 0.0)
            paths.mark[node], paths.loss[node], paths.length[node], paths.via[node] = search, 0.0, head_start, -1
            heapq.heappush(heap, (0.0, node))

    enough = missing if missing <= GROWN_AT_ONCE * streets.least_length else missing / 2
    best, least_loss = -1, profit
    while heap:
        loss, node = heapq.heappop(heap)
        if loss >= least_loss:
            break
        if loss > paths.loss[node]:
            continue
        if paths.via[node] >= 0 and degree[node] > 0:
            return node
        if paths.length[node] >= enough:
            foreseen = loss * max(missing / paths.length[node], 1.0)
            if foreseen < least_loss:
                best, least_loss = node, foreseen

        for place in range(streets.start[node], streets.start[node + 1]):
            block = streets.block_at[place]
            if new[block] or streets.existing[block] or offers.option[block] == NOTHING:
                continue
            onward, through = other_end(streets, block, node), loss + max(-offers.profit[block], 0.0)
            if paths.mark[onward] != search or through < paths.loss[onward]:
                paths.mark[onward], paths.loss[onward], paths.via[onward] = search, through, block
                paths.length[onward] = paths.length[node] + streets.length[block]
                heapq.heappush(heap, (through, onward))
    return best


@kernel
def lengthen(  # noqa: PLR0913, PLR0917
    streets: Streets, option: Ints, ratio: Floats, price: Floats, new: Flags, room: float, built: Flags
) -> None:
    """Spend what is left on the blocks that continue new dead ends, the best `ratio` of value to price first."""
    blocks = np.flatnonzero(new)
    degree = degrees(streets, blocks)
    tips = [node for block in blocks for node in streets.ends[block] if degree[node] == 1]
    while True:
        best, best_tip = -1, 0
        for index, tip in enumerate(tips):
            for place in range(streets.start[tip], streets.start[tip + 1] if degree[tip] == 1 else 0):
                block = streets.block_at[place]
                free = not (new[block] or streets.existing[block]) and option[block] != NOTHING
                if free and price[option[block]] <= room and (best < 0 or ratio[block] > ratio[best]):
                    best, best_tip = block, index
        if best < 0:
            return
        new[best] = built[option[best]] = True
        room -= price[option[best]]
        degree[tips[best_tip]] += 1
        tips[best_tip] = other_end(streets, best, tips[best_tip])
        degree[tips[best_tip]] += 1
