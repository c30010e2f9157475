"""A priority queue for A*, whose costs lie close together and hardly ever fall below the last one taken out.

It gives the same order as the heap in `optimizer.routing.heap`, in half the time. An entry is a cost and a node packed
in one integer, whose leading bits choose its bucket. A bucket is a sorted linked list, mostly of one entry.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from optimizer.compiled import Ints, inner_kernel
from optimizer.routing.heap import NODE_MASK

# Of a cost's 52 binary digits, this many choose the bucket. Costs past the last bucket share it.
BUCKET_DIGITS = 13
BUCKETS = 8 << BUCKET_DIGITS
BUCKETS_A_WORD = 64
# Place 0 ends every list, and its entry is larger than any other.
END = 0
# The columns of `Queue.state`.
LEAST_BITS, FIRST_WORD, PLACES_USED = range(3)


class Queue(NamedTuple):
    """`first` has each bucket's first place, and `entry` and `following` describe the places.

    `occupied` has a bit for each bucket that is not empty.
    """

    first: Ints
    entry: Ints
    following: Ints
    occupied: Ints
    state: Ints


def empty_queue(most_entries: int) -> Queue:
    """A queue that can take so many entries between two calls of `restart`."""
    return Queue(
        first=np.full(BUCKETS, END, np.uint32),
        entry=np.full(most_entries + 1, np.iinfo(np.int64).max),
        following=np.full(most_entries + 1, END, np.uint32),
        occupied=np.zeros(BUCKETS // BUCKETS_A_WORD, np.uint64),
        state=np.zeros(3, np.int64),
    )


@inner_kernel
def restart(queue: Queue, least_cost: float) -> None:
    """Prepare an empty queue for costs from about this one up."""
    queue.state[LEAST_BITS] = np.float64(least_cost).view(np.int64)
    queue.state[FIRST_WORD] = 0
    queue.state[PLACES_USED] = 0


@inner_kernel
def add(queue: Queue, cost: float, node: int) -> None:
    """Add an entry. Costs from 0 up sort like their bits."""
    entry = (np.float64(cost).view(np.int64) & ~NODE_MASK) | node
    unbounded_bucket = (entry - queue.state[LEAST_BITS]) >> (52 - BUCKET_DIGITS)
    bucket = np.uint64(min(max(unbounded_bucket, 0), BUCKETS - 1))
    word = bucket // np.uint64(BUCKETS_A_WORD)
    queue.occupied[word] |= np.uint64(1) << bucket % np.uint64(BUCKETS_A_WORD)
    queue.state[FIRST_WORD] = min(queue.state[FIRST_WORD], np.int64(word))

    queue.state[PLACES_USED] += 1
    place = np.uint32(queue.state[PLACES_USED])
    queue.entry[place] = entry
    before = queue.first[bucket]
    if entry <= queue.entry[before]:
        queue.following[place] = before
        queue.first[bucket] = place
        return
    while queue.entry[queue.following[before]] < entry:
        before = queue.following[before]
    queue.following[place] = queue.following[before]
    queue.following[before] = place


@inner_kernel
def take_cheapest(queue: Queue) -> int:
    """Remove the cheapest entry, of at least one, and give its node."""
    word = np.uint64(queue.state[FIRST_WORD])
    while not queue.occupied[word]:
        word += np.uint64(1)
    queue.state[FIRST_WORD] = word

    bit = np.uint64(trailing_zeros(queue.occupied[word]))  # type: ignore[call-arg]
    bucket = word * np.uint64(BUCKETS_A_WORD) + bit
    place = queue.first[bucket]
    queue.first[bucket] = queue.following[place]
    is_emptied = np.uint64(queue.following[place] == END)
    queue.occupied[word] ^= is_emptied << bit
    return int(queue.entry[place] & NODE_MASK)
