"""Finds which arcs are the two directions of one block."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled import Flags, Floats, Ints


def pair_with_reverses(tail: Ints, head: Ints, length: Floats) -> Ints:
    """For each arc, the number of its block, which it shares with its reverse.

    Parallel arcs meet their reverses in order of length: the shortest with the shortest, and so on.
    """
    low_end = np.minimum(tail, head)
    high_end = np.maximum(tail, head)
    rank = _rank_among_parallel(low_end, high_end, tail > head, length)

    order = np.lexsort((rank, high_end, low_end))
    block = np.empty(len(tail), np.int64)
    block[order] = np.cumsum(_opens_group(order, low_end, high_end, rank)) - 1
    return block


def first_arcs(block: Ints) -> Ints:
    """For each block, the position of its first arc."""
    return np.unique(block, return_index=True)[1]


def _rank_among_parallel(low_end: Ints, high_end: Ints, backward: Flags, length: Floats) -> Ints:
    """Each arc's place by length, from 0, among the arcs with the same ends and direction."""
    order = np.lexsort((length, backward, high_end, low_end))
    positions = np.arange(len(order))
    opens_group = _opens_group(order, low_end, high_end, backward)
    group_start = np.maximum.accumulate(np.where(opens_group, positions, 0))

    rank = np.empty_like(positions)
    rank[order] = positions - group_start
    return rank


def _opens_group(order: Ints, *keys: NDArray[Any]) -> Flags:
    """For each arc in `order`, whether any of its keys differs from that of the arc before it."""
    opens = np.ones(len(order), np.bool_)
    opens[1:] = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    return opens
