"""The data of the relaxation: each pair's tolls, on the links near its routes."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints, kernel, spans, starts_of

NEXT_HEAD_BIT = 31
NEXT_HEAD = 1 << NEXT_HEAD_BIT


class Tolls(NamedTuple):
    """The links near pair `k`'s cheapest routes, at `start[k] ... idle[k]`, and its other tolls, up to `start[k + 1]`.

    The former are an acyclic graph whose nodes are numbered from the origin to the destination. They come in order of
    head, and `tail` has the bit `NEXT_HEAD` set where a new head begins. `use` is the running share of the pair's trips
    on the link, and `average` the running mean of its toll.
    """

    start: Ints
    idle: Ints
    link: Ints
    tail: Ints
    toll: Floats
    use: Floats
    average: Floats


def no_tolls(pairs: int) -> Tolls:
    """Tolls of zero everywhere."""
    no_links = np.empty(0, np.uint32)
    no_amounts = np.empty(0, np.float32)
    return Tolls(
        start=np.zeros(pairs + 1, np.int64),
        idle=np.zeros(pairs, np.int64),
        link=no_links,
        tail=no_links,
        toll=no_amounts,
        use=no_amounts,
        average=no_amounts,
    )


def tolls_of_pairs(tolls: Tolls, pairs: Ints) -> Tolls:
    """A copy of some pairs' tolls."""
    first = tolls.start[pairs]
    sizes = np.diff(tolls.start)[pairs]
    start = starts_of(sizes)
    entries = spans(first, sizes)
    return Tolls(
        start=start,
        idle=start[:-1] + tolls.idle[pairs] - first,
        link=tolls.link[entries],
        tail=tolls.tail[entries],
        toll=tolls.toll[entries],
        use=tolls.use[entries],
        average=tolls.average[entries],
    )


def scale_down(tolls: Tolls, share: float) -> None:
    """Keep this share of every toll and of its average."""
    filled = slice(tolls.start[-1])
    tolls.toll[filled] *= share
    tolls.average[filled] *= share


@kernel
def resized(tolls: Tolls, filled: int, size: int) -> Tolls:
    """A copy of the first `filled` entries, with room for `size`."""
    new = Tolls(
        start=tolls.start,
        idle=tolls.idle,
        link=np.empty(size, np.uint32),
        tail=np.empty(size, np.uint32),
        toll=np.empty(size, np.float32),
        use=np.empty(size, np.float32),
        average=np.empty(size, np.float32),
    )
    for entry in range(np.uint64(filled)):
        new.link[entry] = tolls.link[entry]
        new.tail[entry] = tolls.tail[entry]
        new.toll[entry] = tolls.toll[entry]
        new.use[entry] = tolls.use[entry]
        new.average[entry] = tolls.average[entry]
    return new


@kernel
def add_revenue_above(tolls: Tolls, weights: Floats, offset: Floats, revenue: Ints) -> None:
    """Add the part of the average tolls above each of a link's offsets, rounded up so that the bound stays valid."""
    for pair in range(len(weights)):
        for entry in range(tolls.start[pair], tolls.start[pair + 1]):
            for level in range(offset.shape[1]):
                earned = tolls.average[entry] - offset[tolls.link[entry], level]
                if earned > 0:
                    revenue[tolls.link[entry], level] += np.int64(weights[pair] * earned) + 1
