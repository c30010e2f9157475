"""Decides for each flaw of a plan whether to lengthen it, to join it to another cycleway, or to drop it.

With a price on the budget, each block has a *profit*: its value less its price. The plan takes every block with one,
and a flaw stays if its own profit pays for the cheapest run of unprofitable blocks that mends it.
"""

import heapq
from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, inner_kernel, kernel
from optimizer.options import NOTHING
from optimizer.tidy.flaws import (
    AT_DEAD_END,
    DEAD_END_SHARE,
    KINDS_OF_FLAW,
    NO_BLOCK,
    NO_NODE,
    TIDY,
    Streets,
    degrees,
    find_flaws,
    other_end,
    remove_flaws,
)

MOST_ROUNDS = 8
# A flaw that lacks more than this share of the least length grows by half of that, so that both its ends get a turn.
GROWN_AT_ONCE = 0.3


class Offers(NamedTuple):
    """For each work, its option of most profit; and the best of those that may stand alone, if that has a profit."""

    option: Ints
    profit: Floats
    fallback: Ints
    fallback_profit: Floats


class _Draft(NamedTuple):
    """The blocks that become cycleways, those of them that may stand alone, and each node's count of cycleways."""

    new: Flags
    exempt: Flags
    degree: Ints


class _Flaw(NamedTuple):
    """Its blocks, the length that it lacks, and the profit that dropping it would lose."""

    blocks: Ints
    missing: float
    profit: float


class _Paths(NamedTuple):
    """The arrays of a search from a flaw. A node's entries hold while its `mark` is the search's number."""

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
                    offers.option[work] = option
                    offers.profit[work] = profit
                if alone[option] and profit > offers.fallback_profit[work]:
                    offers.fallback[work] = option
                    offers.fallback_profit[work] = profit
    return offers


@kernel
def mended_plan(streets: Streets, offers: Offers, alone: Flags) -> Flags:
    """A tidy plan of much profit, as a flag for each option."""
    blocks = len(streets.length)
    new = np.zeros(blocks, np.bool_)
    exempt = np.zeros(blocks, np.bool_)
    for block in range(blocks):
        new[block] = offers.profit[block] > 0 and not streets.existing[block]
        exempt[block] = new[block] and alone[offers.option[block]]

    nodes = len(streets.old_degree)
    paths = _Paths(np.full(nodes, -1), np.empty(nodes), np.empty(nodes), np.empty(nodes, np.int64))
    searches = 0
    for _ in range(MOST_ROUNDS):
        before = searches
        for kind in range(KINDS_OF_FLAW):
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

    # The blocks of flaw `f` come to be at `starts[f] ... starts[f + 1]` in `flawed`.
    # Floats are sorted elsewhere too, and a second sort would take seconds more to compile.
    flawed = flawed[np.argsort(flaws.number[flawed].astype(np.float64), kind="mergesort")]
    starts = np.zeros(len(flawed) + 1, np.int64)
    profit = np.zeros(len(flawed))
    count = 0
    for index, place in enumerate(flawed):
        if index == 0 or flaws.number[place] != flaws.number[flawed[index - 1]]:
            count += 1
        starts[count] = index + 1
        profit[count - 1] += offers.profit[blocks[place]] - offers.fallback_profit[blocks[place]]

    draft = _Draft(new, exempt, degrees(streets, blocks))
    joined = np.zeros(len(draft.degree), np.bool_)
    for number in np.argsort(-profit[:count], kind="mergesort"):
        places = flawed[starts[number] : starts[number + 1]]
        flaw = _Flaw(blocks[places], flaws.missing[places[0]], profit[number])
        searches += 1
        # One that another flaw has just been joined to is judged afresh in the next round.
        if _touches(streets, flaw.blocks, joined):
            continue

        end = _cheapest_mend(streets, offers, draft, flaw, paths, searches)
        if end == NO_NODE:
            _drop(streets, offers, flaw.blocks, draft)
        else:
            joined[end] = True
            _build_path(streets, paths, end, draft)
    return searches


@inner_kernel
def _touches(streets: Streets, blocks: Ints, nodes: Flags) -> bool:
    for block in blocks:  # noqa: SIM110  (the compiler takes no generator)
        if nodes[streets.ends[block, 0]] or nodes[streets.ends[block, 1]]:
            return True
    return False


@inner_kernel
def _build_path(streets: Streets, paths: _Paths, node: int, draft: _Draft) -> None:
    while paths.via[node] != NO_BLOCK:
        block = paths.via[node]
        draft.new[block] = True
        draft.degree[node] += 1
        node = other_end(streets, block, node)
        draft.degree[node] += 1


@inner_kernel
def _drop(streets: Streets, offers: Offers, blocks: Ints, draft: _Draft) -> None:
    """Leave these blocks out, or give them a treatment that may stand alone."""
    for block in blocks:
        if offers.fallback[block] != NOTHING:
            draft.exempt[block] = True
        else:
            draft.new[block] = False
            draft.degree[streets.ends[block, 0]] -= 1
            draft.degree[streets.ends[block, 1]] -= 1


@kernel
def _cheapest_mend(streets: Streets, offers: Offers, draft: _Draft, flaw: _Flaw, paths: _Paths, search: int) -> int:  # noqa: PLR0913, PLR0917
    """Dijkstra by loss from a flaw's nodes. Gives the end of the best path that its profit pays for, or NO_NODE."""
    heap = _start_paths(streets, draft, flaw, paths, search)
    enough = flaw.missing if flaw.missing <= GROWN_AT_ONCE * streets.least_length else flaw.missing / 2
    best = NO_NODE
    least_loss = flaw.profit

    while heap:
        loss, node = heapq.heappop(heap)
        if loss >= least_loss:
            break
        if loss > paths.loss[node]:
            continue

        meets_cycleway = paths.via[node] != NO_BLOCK and draft.degree[node] > 0
        if meets_cycleway:
            return node
        if paths.length[node] >= enough:
            foreseen_loss = loss * max(flaw.missing / paths.length[node], 1.0)
            if foreseen_loss < least_loss:
                best = node
                least_loss = foreseen_loss

        for place in range(streets.start[node], streets.start[node + 1]):
            block = streets.block_at[place]
            if draft.new[block] or streets.existing[block] or offers.option[block] == NOTHING:
                continue
            onward = other_end(streets, block, node)
            through = loss + max(-offers.profit[block], 0.0)
            if paths.mark[onward] != search or through < paths.loss[onward]:
                paths.mark[onward] = search
                paths.loss[onward] = through
                paths.via[onward] = block
                paths.length[onward] = paths.length[node] + streets.length[block]
                heapq.heappush(heap, (through, onward))
    return best


@kernel
def _start_paths(streets: Streets, draft: _Draft, flaw: _Flaw, paths: _Paths, search: int) -> list[tuple[float, int]]:
    """A heap of the flaw's nodes, each at no loss."""
    # A branch off the middle must first outgrow a short dead end.
    handicap = max(DEAD_END_SHARE * streets.least_length - flaw.missing, 0.0)
    heap = []
    for block in flaw.blocks:
        for node in streets.ends[block]:
            paths.mark[node] = search
            paths.loss[node] = 0.0
            paths.via[node] = NO_BLOCK
            paths.length[node] = 0.0 if draft.degree[node] == AT_DEAD_END else -handicap
            heap.append((0.0, node))
    heapq.heapify(heap)
    return heap


@kernel
def lengthen(  # noqa: PLR0913, PLR0917
    streets: Streets, option: Ints, ratio: Floats, price: Floats, new: Flags, room: float, built: Flags
) -> None:
    """Spend what is left on the blocks that continue new dead ends, the best `ratio` of value to price first."""
    blocks = np.flatnonzero(new)
    degree = degrees(streets, blocks)
    tips = [node for block in blocks for node in streets.ends[block] if degree[node] == AT_DEAD_END]
    while True:
        best = NO_BLOCK
        best_tip = 0
        for index, tip in enumerate(tips):
            if degree[tip] != AT_DEAD_END:
                continue
            for place in range(streets.start[tip], streets.start[tip + 1]):
                block = streets.block_at[place]
                is_free = not (new[block] or streets.existing[block]) and option[block] != NOTHING
                if is_free and price[option[block]] <= room and (best == NO_BLOCK or ratio[block] > ratio[best]):
                    best = block
                    best_tip = index
        if best == NO_BLOCK:
            return

        new[best] = True
        built[option[best]] = True
        room -= price[option[best]]
        degree[tips[best_tip]] += 1
        tips[best_tip] = other_end(streets, best, tips[best_tip])
        degree[tips[best_tip]] += 1
