"""The data of the relaxation: links, and each pair's tolls on those near its routes."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints, kernel, spans, starts_of
from optimizer.network import Network

NEXT_HEAD = 1 << 31


class Links(NamedTuple):
    """The links at node `n` are `start[n] ... start[n + 1]`, with their near `end`, the `other`, and their number."""

    start: Ints
    end: Ints
    other: Ints
    link: Ints
    slot: Ints
    floor: Floats
    gain: Floats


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


def links_at(network: Network, slot: Ints, end: Ints, other: Ints) -> Links:
    """The network's links, grouped by one of their ends. A toll is kept in its link's `slot`."""
    order = np.argsort(end, kind="stable")
    return Links(
        starts_of(np.bincount(end, minlength=network.nodes)).astype(np.uint32),
        end[order].astype(np.uint32),
        other[order].astype(np.uint32),
        order.astype(np.uint32),
        slot[order].astype(np.uint32),
        network.floor[order],
        network.gain[order],
    )


def no_tolls(pairs: int) -> Tolls:
    """Tolls of zero everywhere."""
    links, amounts = np.empty(0, np.uint32), np.empty(0, np.float32)
    return Tolls(np.zeros(pairs + 1, np.int64), np.zeros(pairs, np.int64), links, links, amounts, amounts, amounts)


def tolls_of_pairs(tolls: Tolls, pairs: Ints) -> Tolls:
    """A copy of some pairs' tolls."""
    first, sizes = tolls.start[pairs], np.diff(tolls.start)[pairs]
    start, entries = starts_of(sizes), spans(first, sizes)
    amounts = tolls.toll[entries], tolls.use[entries], tolls.average[entries]
    return Tolls(start, start[:-1] + tolls.idle[pairs] - first, tolls.link[entries], tolls.tail[entries], *amounts)


@kernel
def resized(tolls: Tolls, filled: int, size: int) -> Tolls:
    """A copy of the first `filled` entries, with room for `size`."""
    link, tail = np.empty(size, np.uint32), np.empty(size, np.uint32)
    toll, use, average = np.empty(size, np.float32), np.empty(size, np.float32), np.empty(size, np.float32)
    for entry in range(filled):
        link[entry], tail[entry] = tolls.link[entry], tolls.tail[entry]
        toll[entry], use[entry], average[entry] = tolls.toll[entry], tolls.use[entry], tolls.average[entry]
    return Tolls(tolls.start, tolls.idle, link, tail, toll, use, average)


@kernel
def add_lesser_revenue(tolls: Tolls, weights: Floats, offset: Floats, revenue: Ints) -> None:
    """Add what each link's lesser treatments earn of the average tolls, rounded up so that the bound stays valid."""
    for pair in range(len(weights)):
        for entry in range(tolls.start[pair], tolls.start[pair + 1]):
            for level in range(offset.shape[1]):
                earned = tolls.average[entry] - offset[tolls.link[entry], level]
                if earned > 0:
                    revenue[tolls.link[entry], level] += np.int64(weights[pair] * earned) + 1
