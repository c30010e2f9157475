"""A four-way heap of (cost, node), each packed in one integer so that a comparison is one instruction.

The bits of a float from 0 up sort as the float does. Indices are unsigned, which spares each access a sign test.
"""

import numpy as np

from optimizer.compiled import Ints, kernel

NODE_MASK = (1 << 24) - 1
# The node takes the cost's last 24 bits, so costs that agree to this share may leave the heap out of order.
ORDER_TOLERANCE = 2.0**-27
EMPTY = np.iinfo(np.int64).max

_ONE = np.uint64(1)
_TWO = np.uint64(2)
_CHILDREN = np.uint64(4)


@kernel
def push(heap: Ints, size: int, cost: float, node: int) -> None:
    """Add an entry to a heap of `size` entries."""
    cost_bits = np.float64(cost).view(np.int64) & ~NODE_MASK
    entry = cost_bits | node

    hole = np.uint64(size)
    while hole > 0:
        above = (hole - _ONE) // _CHILDREN
        if heap[above] <= entry:
            break
        heap[hole] = heap[above]
        hole = above
    heap[hole] = entry


@kernel
def pop(heap: Ints, size: int) -> int:
    """Remove the cheapest of `size` entries and give its node. Places past the end must hold EMPTY, and will."""
    top = heap[0]
    last = np.uint64(size - 1)
    entry = heap[last]
    heap[last] = EMPTY

    hole = np.uint64(0)
    child = _ONE
    while child < last:
        # Adding the result of a comparison picks the lesser of two neighbours without a branch.
        left = child + np.uint64(heap[child + _ONE] < heap[child])
        right = child + _TWO + np.uint64(heap[child + _TWO + _ONE] < heap[child + _TWO])
        least = right if heap[right] < heap[left] else left
        if heap[least] >= entry:
            break
        heap[hole] = heap[least]
        hole = least
        child = least * _CHILDREN + _ONE

    if last > 0:
        heap[hole] = entry
    return int(top & NODE_MASK)
