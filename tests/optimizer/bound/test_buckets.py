import heapq
import random

import numba
import pytest

from optimizer.bound.buckets import add, empty_queue, restart, take_cheapest


@numba.njit
def replay(queue, least_cost, costs):
    """Add each cost with its own number as the node. A negative one stands for taking the cheapest out."""
    restart(queue, least_cost)
    taken = []
    for node, cost in enumerate(costs):
        if cost < 0:
            taken.append(take_cheapest(queue))
        else:
            add(queue, cost, node)
    return taken


@pytest.mark.slow
def test_the_order_is_a_heap_s_for_costs_below_within_and_far_above_the_buckets():
    draw = random.Random(0)
    queue = empty_queue(400)
    for least_cost in (0.0, 1e-9, 100.0, 1e12):
        costs = []
        heap = []
        expected = []
        while len(costs) < 300 or heap:
            if heap and (len(costs) >= 300 or draw.random() < 0.4):
                expected.append(heapq.heappop(heap)[1])
                costs.append(-1.0)
            else:
                cost = draw.choice([0.0, 100.0, 100 + draw.randrange(50) / 1000, 2.0 ** draw.randrange(-30, 60)])
                heapq.heappush(heap, (cost, len(costs)))
                costs.append(cost)

        assert replay(queue, least_cost, numba.typed.List(costs)) == expected
