"""One subgradient step for every pair. Routes keep to the pair's near links, where a sweep finds them with no heap."""

from typing import NamedTuple

import numpy as np

from optimizer.bound.tolls import NEXT_HEAD, Tolls
from optimizer.compiled import Floats, Ints, kernel

# The columns of `Step.links`, and those of the sums. A link's values lie together, since they are fetched together.
FLOOR, GAIN, RATE, FRACTION = range(4)
FORESEEN, TOLLED, USED = range(3)
LINK_COLUMNS, SUM_COLUMNS = 4, 3
# Each lesser treatment of a link adds one sum, and these columns: the toll from which its fraction counts, that
# fraction, and its offset as a share of the gain.
LEVEL_COLUMNS = 3
# Amounts left to decay into subnormal numbers would slow every later step.
NEGLIGIBLE = 1e-6
# An average this close to its toll, as a share of the gain, takes its value.
SETTLED = 1e-3


class Step(NamedTuple):
    """A toll moves by `rate * (use - fraction)`, within 0 and the link's gain.

    Use keeps the share `memory` of what it was, and a toll's average moves the share `averaging` towards it. A trip is
    shared among the ways into a node that are within `smoothing` of the cheapest.
    """

    links: Floats
    memory: float
    averaging: float
    smoothing: float


@kernel
def take_step(tolls: Tolls, weights: Floats, step: Step, sums: Ints) -> None:  # noqa: C901
    """Move the tolls, and route every pair under them.

    Each link's sums gain the pair's weight times: its toll after one more step at the same fraction, as a share of the
    gain; 1 if the fraction can move that toll; and its use. They are whole numbers, so the order of adding is free.
    """
    most = np.max(tolls.start[1:] - tolls.start[:-1]) + 1
    lesser = sums.shape[1] - SUM_COLUMNS
    values, through = np.empty((step.links.shape[1], most), np.float32), np.empty(most, np.float32)
    best_fraction = np.empty(most, np.float32)
    nodes, head = np.empty((3, most), np.float32), np.empty(most, np.uint32)
    for pair in range(len(weights)):
        begin, end, near = tolls.start[pair], tolls.start[pair + 1], tolls.idle[pair] - tolls.start[pair]
        link, toll, use = tolls.link[begin:end], tolls.toll[begin:end], tolls.use[begin:end]
        for entry in range(len(link)):
            for column in range(LINK_COLUMNS):
                values[column, entry] = step.links[link[entry], column]
        if lesser:
            for entry in range(len(link)):
                best_fraction[entry] = values[FRACTION, entry]
                for column in range(LINK_COLUMNS, len(values)):
                    values[column, entry] = step.links[link[entry], column]
            _add_lesser_fractions(values, best_fraction, toll, use)

        _move(values, toll, use, tolls.average[begin:end], np.float32(step.averaging), through)
        _route(tolls.tail[begin : begin + near], head, through, nodes, np.float32(step.smoothing))
        _renew_use(use, through[:near], np.float32(step.memory))

        if lesser:
            _add_lesser_fractions(values, best_fraction, toll, use)
        _foresee(values, toll, use, np.float32(weights[pair]))
        for entry in range(len(link)):
            for column in range(SUM_COLUMNS):
                sums[link[entry], column] += np.int64(values[column, entry])
        for level in range(lesser):
            offset = values[LINK_COLUMNS + LEVEL_COLUMNS * level + 2]
            for entry in range(len(link)):
                earned = max(values[FORESEEN, entry] - np.float32(weights[pair]) * offset[entry], np.float32(0))
                sums[link[entry], SUM_COLUMNS + level] += np.int64(earned)


@kernel
def _add_lesser_fractions(values: Floats, best_fraction: Floats, toll: Floats, use: Floats) -> None:
    """A lesser treatment's fraction holds a toll down only to its offset, and so counts in part for one near that."""
    rate, fraction, zero = values[RATE], values[FRACTION], np.float32(0)
    for entry in range(len(toll)):
        fraction[entry] = best_fraction[entry]
    for column in range(LINK_COLUMNS, len(values), LEVEL_COLUMNS):
        start, built = values[column], values[column + 1]
        for entry in range(len(toll)):
            excess = (
                (toll[entry] - start[entry]) / max(rate[entry], np.float32(1e-20)) + use[entry] - best_fraction[entry]
            )
            fraction[entry] += min(max(excess, zero), built[entry])


@kernel
def _move(values: Floats, toll: Floats, use: Floats, average: Floats, averaging: np.float32, cost: Floats) -> None:  # noqa: PLR0913, PLR0917
    floor, gain, rate, fraction, zero = values[FLOOR], values[GAIN], values[RATE], values[FRACTION], np.float32(0)
    for entry in range(len(toll)):
        toll[entry] = min(max(toll[entry] + rate[entry] * (use[entry] - fraction[entry]), zero), gain[entry])
    for entry in range(len(toll)):
        mean = average[entry] + averaging * (toll[entry] - average[entry])
        average[entry] = mean if abs(mean - toll[entry]) > np.float32(SETTLED) * gain[entry] else toll[entry]
        cost[entry] = floor[entry] + toll[entry]


@kernel
def _route(tail: Ints, head: Ints, through: Floats, nodes: Floats, smoothing: np.float32) -> None:
    """Turn each link's cost, in `through`, into its share of one trip.

    On a grid, tolling only the cheapest route would just move the pair to the next street.
    """
    cost, total, share = nodes[0], nodes[1], nodes[2]
    zero, one, mask, node = np.float32(0), np.float32(1), np.uint32(NEXT_HEAD - 1), np.uint32(0)
    cost[0] = least = zero
    for entry in range(len(tail)):
        is_next = tail[entry] >> np.uint32(31)
        node = np.uint32(node + is_next)
        through[entry] = arriving = through[entry] + cost[tail[entry] & mask]
        cost[node] = least = min(arriving, least + np.float32(is_next) * np.float32(1e37))
        head[entry] = node
    total[: node + 1], share[: node + 1], share[node] = zero, zero, one
    sharpness = one / smoothing
    for entry in range(len(tail)):
        through[entry] = weight = max(one - (through[entry] - cost[head[entry]]) * sharpness, zero)
        total[head[entry]] += weight
    for entry in range(len(tail)):
        through[entry] /= total[head[entry]]
    for back in range(len(tail)):
        link = np.uint64(len(tail) - 1 - back)
        through[link] = ridden = through[link] * share[head[link]]
        share[tail[link] & mask] += ridden


@kernel
def _renew_use(use: Floats, ridden: Floats, memory: np.float32) -> None:
    zero, one = np.float32(0), np.float32(1)
    for entry in range(len(ridden)):
        used = memory * use[entry] + (one - memory) * ridden[entry]
        use[entry] = used if used > np.float32(NEGLIGIBLE) else zero


@kernel
def _foresee(values: Floats, toll: Floats, use: Floats, weight: np.float32) -> None:
    """Put in `values` what the pair adds to the sums."""
    zero = np.float32(0)
    first, gain, rate, fraction = values[0], values[GAIN], values[RATE], values[FRACTION]
    for entry in range(len(toll)):
        moved, most = toll[entry] + rate[entry] * (use[entry] - fraction[entry]), gain[entry]
        first[entry] = weight * min(max(moved, zero), most) / max(most, np.float32(1e-30))
        gain[entry] = weight if (toll[entry] > zero) | (use[entry] > np.float32(0.002)) else zero
        rate[entry] = weight * use[entry]
