"""A four-way heap of (cost, node), each packed in one integer so that a comparison is one instruction."""

import numpy as np

from optimizer.compiled import Ints, kernel

NODE_MASK = (1 << 24) - 1
# The node takes the cost's last 24 bits, so costs that agree to this share may leave the heap out of order.
ORDER_TOLERANCE = 2.0**-27
EMPTY = np.iinfo(np.int64).max


@kernel
def push(heap: Ints, size: int, cost: float, node: int) -> None:
    """Add an entry to a heap of `size` entries. Costs from 0 up sort like their bits."""
    entry = (np.float64(cost).view(np.int64) & ~NODE_MASK) | node
    hole = np.uint64(size)
    while hole > 0:
        above = (hole - np.uint64(1)) >> np.uint64(2)
        if heap[above] <= entry:
            break
        heap[hole] = heap[above]
        hole = above
    heap[hole] = entry


@kernel
def pop(heap: Ints, size: int) -> int:
    """Remove the cheapest of `size` entries and give its node. Places past the end must hold EMPTY, and will."""
    one, two = np.uint64(1), np.uint64(2)
    last = np.uint64(size - 1)
    top, entry = heap[0], heap[last]
    heap[last] = EMPTY
    hole, child = np.uint64(0), one
    while child < last:
        left = child + np.uint64(heap[child + one] < heap[child])
        right = child + two + np.uint64(heap[child + two + one] < heap[child + two])
        least = right if heap[right] < heap[left] else left
        if heap[least] >= entry:
            break
        heap[hole] = heap[least]
        hole, child = least, (least << two) + one
    if last > 0:
        heap[hole] = entry
    return int(top & NODE_MASK)
