"""One subgradient step for every pair. Routes keep to the pair's near links, where a sweep finds them with no heap."""

from typing import NamedTuple

import numpy as np

from optimizer.bound.tolls import NEXT_HEAD, NEXT_HEAD_BIT, Tolls
from optimizer.compiled import Floats, Ints, inner_kernel, kernel

# The columns of `Step.links`, and those of the sums. A link's values lie together, since they are fetched together.
FLOOR, GAIN, RATE, FRACTION = range(4)
FORESEEN, TOLLED, USED = range(3)
LINK_COLUMNS = 4
SUM_COLUMNS = 3
# Each lesser treatment of a link adds one sum, and these columns: the toll from which its fraction counts, that
# fraction, and its offset as a share of the gain.
LEVEL_START, LEVEL_FRACTION, LEVEL_OFFSET = range(3)
LEVEL_COLUMNS = 3

# Single precision throughout, so that the compiler can work on eight numbers at once.
ZERO = np.float32(0)
ONE = np.float32(1)
TINY = np.float32(1e-20)
UNREACHED = np.float32(1e37)
# Amounts left to decay into subnormal numbers would slow every later step.
NEGLIGIBLE = np.float32(1e-6)
# An average this close to its toll, as a share of the gain, takes its value.
SETTLED = np.float32(1e-3)
# From this use on, a toll of zero is taken to be about to rise.
NOTICEABLE_USE = np.float32(0.002)


class Step(NamedTuple):
    """A toll moves by `rate * (use - fraction)`, within 0 and the link's gain.

    Use keeps the share `memory` of what it was, and a toll's average moves the share `averaging` towards it. A trip is
    shared among the ways into a node that are within `smoothing` of the cheapest. An idle toll falls at the share
    `idle_pace` of the rate.
    """

    links: Floats
    memory: np.float32
    averaging: np.float32
    smoothing: np.float32
    idle_pace: np.float32


@kernel
def take_step(tolls: Tolls, weights: Floats, step: Step, sums: Ints) -> None:
    """Move the tolls, and route every pair under them.

    Each link's sums gain the pair's weight times: its toll after one more step at the same fraction, as a share of the
    gain; how freely the fraction can move that toll; and its use. Being whole numbers, they add up in any order.
    """
    has_lesser = sums.shape[1] > SUM_COLUMNS
    most_entries = np.max(tolls.start[1:] - tolls.start[:-1]) + 1
    values = np.empty((step.links.shape[1], most_entries), np.float32)
    best_fraction = np.empty(most_entries, np.float32)
    pace = np.empty(most_entries, np.float32)
    cost = np.empty(most_entries, np.float32)
    ridden = np.empty(most_entries, np.float32)
    head = np.empty(most_entries, np.uint32)
    by_node = np.empty((3, most_entries), np.float32)
    terms = np.empty((SUM_COLUMNS, most_entries), np.float32)

    for pair in range(len(weights)):
        entries = slice(tolls.start[pair], tolls.start[pair + 1])
        near = tolls.idle[pair] - tolls.start[pair]
        link = tolls.link[entries]
        toll = tolls.toll[entries]
        use = tolls.use[entries]
        weight = np.float32(weights[pair])

        _fetch(step.links, link, values)
        if has_lesser:
            _fetch_lesser(step.links, link, values, best_fraction)
            _add_lesser_fractions(values, best_fraction, toll, use)
        _slow_idle_tolls(values, near, len(link), step.idle_pace, pace)
        _move(values, toll, use, tolls.average[entries], step.averaging, cost)

        _route(tolls.tail[entries][:near], cost, step.smoothing, head, by_node, ridden)
        _renew_use(use, ridden[:near], step.memory)

        if has_lesser:
            _add_lesser_fractions(values, best_fraction, toll, use)
        _foresee(values, toll, use, pace, weight, terms)
        for entry in range(len(link)):
            for column in range(SUM_COLUMNS):
                sums[link[entry], column] += np.int64(terms[column, entry])
        if has_lesser:
            _add_lesser_revenue(values, link, terms[FORESEEN], weight, sums)


@inner_kernel
def _fetch(links: Floats, link: Ints, values: Floats) -> None:
    for entry in range(len(link)):
        for column in range(LINK_COLUMNS):
            values[column, entry] = links[link[entry], column]


@inner_kernel
def _fetch_lesser(links: Floats, link: Ints, values: Floats, best_fraction: Floats) -> None:
    for entry in range(len(link)):
        best_fraction[entry] = values[FRACTION, entry]
        for column in range(LINK_COLUMNS, len(values)):
            values[column, entry] = links[link[entry], column]


@inner_kernel
def _add_lesser_fractions(values: Floats, best_fraction: Floats, toll: Floats, use: Floats) -> None:
    """A lesser treatment's fraction holds a toll down only to its offset, and so counts in part for one near that."""
    rate = values[RATE]
    fraction = values[FRACTION]
    for entry in range(len(toll)):
        fraction[entry] = best_fraction[entry]

    for column in range(LINK_COLUMNS, len(values), LEVEL_COLUMNS):
        start = values[column + LEVEL_START]
        built = values[column + LEVEL_FRACTION]
        for entry in range(len(toll)):
            above_start = (toll[entry] - start[entry]) / max(rate[entry], TINY)
            excess = above_start + use[entry] - best_fraction[entry]
            fraction[entry] += min(max(excess, ZERO), built[entry])


@inner_kernel
def _slow_idle_tolls(values: Floats, near: int, entries: int, idle_pace: np.float32, pace: Floats) -> None:
    """Lower the rate of the idle tolls that are falling. `pace` gets each entry's share of its full rate."""
    for entry in range(near):
        pace[entry] = ONE
    for entry in range(np.uint64(near), np.uint64(entries)):
        pace[entry] = idle_pace if values[FRACTION, entry] > ZERO else ONE
        values[RATE, entry] *= pace[entry]


@inner_kernel
def _moved(toll: np.float32, rate: np.float32, overuse: np.float32, gain: np.float32) -> np.float32:
    """A toll after one step, from 0 to the gain. `overuse` is how much more of the link is ridden than built."""
    return min(max(toll + rate * overuse, ZERO), gain)


@inner_kernel
def _move(values: Floats, toll: Floats, use: Floats, average: Floats, averaging: np.float32, cost: Floats) -> None:  # noqa: PLR0913, PLR0917
    """Move each toll and its average, and write each link's cost with its toll."""
    floor = values[FLOOR]
    gain = values[GAIN]
    rate = values[RATE]
    fraction = values[FRACTION]
    for entry in range(len(toll)):
        toll[entry] = _moved(toll[entry], rate[entry], use[entry] - fraction[entry], gain[entry])

    for entry in range(len(toll)):
        mean = average[entry] + averaging * (toll[entry] - average[entry])
        average[entry] = mean if abs(mean - toll[entry]) > SETTLED * gain[entry] else toll[entry]
        cost[entry] = floor[entry] + toll[entry]


@inner_kernel
def _route(tail: Ints, cost: Floats, smoothing: np.float32, head: Ints, by_node: Floats, ridden: Floats) -> None:  # noqa: PLR0913, PLR0917
    """Write each near link's share of one trip in `ridden`.

    On a grid, tolling only the cheapest route would just move the pair to the next street.
    """
    cost_to = by_node[0]
    total_appeal = by_node[1]
    passing = by_node[2]
    # The appeal of a way into a node is kept in `ridden`, until the last sweep replaces it.
    appeal = ridden

    # Forward: the cheapest cost to each node. A new head forgets `least` without a branch, which would be slow.
    node = np.uint32(0)
    least = ZERO
    cost_to[0] = ZERO
    for entry in range(len(tail)):
        is_next_head = tail[entry] >> np.uint32(NEXT_HEAD_BIT)
        node = np.uint32(node + is_next_head)
        cost[entry] += cost_to[_node_of(tail[entry])]
        least = min(cost[entry], least + np.float32(is_next_head) * UNREACHED)
        cost_to[node] = least
        head[entry] = node

    # Each way into a node appeals less the dearer it is than the cheapest.
    total_appeal[: node + 1] = ZERO
    sharpness = ONE / smoothing
    for entry in range(len(tail)):
        appeal[entry] = max(ONE - (cost[entry] - cost_to[head[entry]]) * sharpness, ZERO)
        total_appeal[head[entry]] += appeal[entry]
    for entry in range(len(tail)):
        appeal[entry] /= total_appeal[head[entry]]

    # Backward: the trip is handed from the destination to the origin.
    passing[:node] = ZERO
    passing[node] = ONE
    for back in range(len(tail)):
        link = np.uint64(len(tail) - 1 - back)
        ridden[link] = appeal[link] * passing[head[link]]
        passing[_node_of(tail[link])] += ridden[link]


@inner_kernel
def _node_of(tail: np.uint32) -> np.uint32:
    """A tail without its mark of a new head."""
    return np.uint32(tail & np.uint32(NEXT_HEAD - 1))


@inner_kernel
def _renew_use(use: Floats, ridden: Floats, memory: np.float32) -> None:
    for entry in range(len(ridden)):
        used = memory * use[entry] + (ONE - memory) * ridden[entry]
        use[entry] = used if used > NEGLIGIBLE else ZERO


@inner_kernel
def _foresee(values: Floats, toll: Floats, use: Floats, pace: Floats, weight: np.float32, terms: Floats) -> None:  # noqa: PLR0913, PLR0917
    """Write in `terms` what the pair adds to the sums."""
    gain = values[GAIN]
    rate = values[RATE]
    fraction = values[FRACTION]
    foreseen = terms[FORESEEN]
    for entry in range(len(toll)):
        moved = _moved(toll[entry], rate[entry], use[entry] - fraction[entry], gain[entry])
        foreseen[entry] = weight * moved / max(gain[entry], TINY)

    tolled = terms[TOLLED]
    used = terms[USED]
    for entry in range(len(toll)):
        can_move = (toll[entry] > ZERO) | (use[entry] > NOTICEABLE_USE)
        tolled[entry] = weight * pace[entry] if can_move else ZERO
        used[entry] = weight * use[entry]


@inner_kernel
def _add_lesser_revenue(values: Floats, link: Ints, foreseen: Floats, weight: np.float32, sums: Ints) -> None:
    for level in range(sums.shape[1] - SUM_COLUMNS):
        offset = values[LINK_COLUMNS + LEVEL_COLUMNS * level + LEVEL_OFFSET]
        for entry in range(len(link)):
            earned = max(foreseen[entry] - weight * offset[entry], ZERO)
            sums[link[entry], SUM_COLUMNS + level] += np.int64(earned)
