"""The kernels of one routing pass: price the shortcuts, climb from every trip end, meet, and unfold.

Indices are cast to unsigned types in the inner loops, which spares each access a sign test.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel
from optimizer.routing.hierarchy import Hierarchy

# Two sums of the same route's costs differ by less than this share.
ROUNDING = 1e-12

_AN_ARC = -1
_ONE = np.uint64(1)
_TWO = np.uint64(2)


class Metric(NamedTuple):
    """Costs on a hierarchy. Slot `s` is shortcut `s` upward, and slot `down + s` the same one downward.

    With symmetric costs `down` is 0 and one slot serves both. A slot stands for the slots `first` then `second`,
    or, where `first` is -1, for the arc `second`.
    """

    down: int
    cost: Floats
    first: Ints
    second: Ints


class Labels(NamedTuple):
    """For each trip end, the cost to (or from) each of its ancestors by depth, and the last shortcut on the way."""

    node: Ints
    side: Ints
    start: Ints
    cost: Floats
    via: Ints


class Meetings(NamedTuple):
    """For each pair: its two labels, how many ancestors they share, and the depth and cost of the best one."""

    source: Ints
    target: Ints
    shared: Ints
    depth: Ints
    cost: Floats


@kernel
def price_shortcuts(hierarchy: Hierarchy, metric: Metric, arc_cost: Floats, nodes: Ints) -> None:  # noqa: C901
    """Make each shortcut up from `nodes` the cheapest arc or way over lower nodes. Their descendants must be done.

    A way over a lower node takes the shortcut `near` between it and this node, and a shortcut `far` up from it.
    """
    up_start = hierarchy.up_start
    upper_depth = hierarchy.upper_depth
    cost = metric.cost
    first = metric.first
    second = metric.second
    down = np.uint32(metric.down)

    shortcut_at = np.empty(len(hierarchy.parent), np.uint32)
    for node in nodes:
        for shortcut in range(up_start[node], up_start[node + 1]):
            shortcut_at[upper_depth[shortcut]] = shortcut
            cost[shortcut] = np.inf
            cost[down + shortcut] = np.inf

        for index in range(hierarchy.arc_start[node], hierarchy.arc_start[node + 1]):
            arc = hierarchy.arc[index]
            slot = np.uint32(hierarchy.arc_shortcut[index] + (down if hierarchy.arc_descends[index] else np.uint32(0)))
            if arc_cost[arc] < cost[slot]:
                cost[slot] = arc_cost[arc]
                first[slot] = _AN_ARC
                second[slot] = arc

        for index in range(hierarchy.down_start[node], hierarchy.down_start[node + 1]):
            near = hierarchy.down_shortcut[index]
            begin = near + np.uint32(1)
            end = np.uint64(up_start[hierarchy.lower[near] + 1])
            leaving = cost[down + near]
            arriving = cost[near]
            if leaving < np.inf:
                for far in range(begin, end):
                    slot = shortcut_at[upper_depth[far]]
                    outward = leaving + cost[far]
                    if outward < cost[slot]:
                        cost[slot] = outward
                        first[slot] = down + near
                        second[slot] = far
            if down and arriving < np.inf:
                for far in range(begin, end):
                    back = down + shortcut_at[upper_depth[far]]
                    inward = cost[down + far] + arriving
                    if inward < cost[back]:
                        cost[back] = inward
                        first[back] = down + far
                        second[back] = near


@kernel
def climb(hierarchy: Hierarchy, metric: Metric, labels: Labels, begin: int, end: int) -> None:
    """Fill the labels `begin ... end`, which come in depth-first order.

    A node's label follows from those of its upper neighbours, which are among its ancestors. So the labels of the path
    from the root are kept, a row for each depth, and the next trip end renews only the rows that it does not share.
    """
    rows = np.max(labels.start[begin + 1 : end + 1] - labels.start[begin:end]) if end > begin else 0
    reach = np.empty(rows * (rows + 1) // 2)
    via = np.empty(len(reach), np.int64)
    path = np.full(rows, -1)
    side = -1

    for label in range(begin, end):
        if labels.side[label] != side:
            path[:] = -1
            side = labels.side[label]

        node = labels.node[label]
        own_depth = np.int64(hierarchy.depth[node])
        shared_depth = own_depth
        while shared_depth >= 0 and path[shared_depth] != node:
            path[shared_depth] = node
            node = hierarchy.parent[node]
            shared_depth -= 1

        for depth in range(shared_depth + 1, own_depth + 1):
            _fill_row(hierarchy, metric.cost[metric.down * side :], path[depth], reach, via)
        if shared_depth < own_depth:
            path[own_depth + 1 :] = -1

        row = own_depth * (own_depth + 1) // 2
        start = labels.start[label]
        for depth in range(own_depth + 1):
            labels.cost[start + depth] = reach[row + depth]
            labels.via[start + depth] = via[row + depth]


@kernel
def _fill_row(hierarchy: Hierarchy, cost: Floats, node: int, reach: Floats, via: Ints) -> None:
    """Nearer neighbours come first. A shortcut that a way over one of them beats is passed over, as most are.

    The rows form a triangle: that of depth `d` has `d + 1` entries, and starts at `d * (d + 1) / 2`.
    """
    depth = np.uint64(hierarchy.depth[node])
    row = depth * (depth + _ONE) // _TWO
    for above in range(depth):
        reach[row + above] = np.inf
    reach[row + depth] = 0.0

    for shortcut in range(hierarchy.up_start[node], hierarchy.up_start[node + 1]):
        upper = np.uint64(hierarchy.upper_depth[shortcut])
        step = cost[shortcut]
        if step < reach[row + upper]:
            reach[row + upper] = step
            via[row + upper] = shortcut
            upper_row = upper * (upper + _ONE) // _TWO
            # All four are read before the choice, so that the loop has no branch and vectorises.
            for above in range(upper):
                through = step + reach[upper_row + above]
                known = reach[row + above]
                own_via = via[row + above]
                other_via = via[upper_row + above]
                reach[row + above] = min(known, through)
                via[row + above] = other_via if through < known else own_via


@kernel
def meet(  # noqa: PLR0913, PLR0917
    hierarchy: Hierarchy, metric: Metric, labels: Labels, meetings: Meetings, trips: Floats, begin: int, end: int,
    slot_flow: Floats,
) -> None:  # fmt: skip
    """Find the best common ancestor of the pairs `begin ... end`, and add their trips to the slots on the way."""
    for pair in range(begin, end):
        outward = labels.cost[labels.start[meetings.source[pair]] :]
        inward = labels.cost[labels.start[meetings.target[pair]] :]
        best, top = _least_sum(outward, inward, meetings.shared[pair])
        meetings.cost[pair] = best
        meetings.depth[pair] = top
        if best == np.inf:
            continue

        for label, offset in ((meetings.source[pair], 0), (meetings.target[pair], metric.down)):
            position = labels.start[label] + top
            bottom = labels.start[label + 1] - 1
            while position < bottom:
                slot_flow[offset + labels.via[position]] += trips[pair]
                position = labels.start[label] + hierarchy.depth[hierarchy.lower[labels.via[position]]]


@kernel
def meeting_costs(labels: Labels, source: Ints, target: Ints, shared: Ints) -> Floats:
    """The costs alone, of the pairs with these labels and so many shared ancestors."""
    cost = np.empty(len(source))
    for pair in range(len(source)):
        outward = labels.cost[labels.start[source[pair]] :]
        inward = labels.cost[labels.start[target[pair]] :]
        cost[pair] = _least_sum(outward, inward, shared[pair])[0]
    return cost


@kernel
def _least_sum(one: Floats, other: Floats, count: int) -> tuple[float, int]:
    """The least of the first `count` sums, and its place. Costs from 0 up sort like their bits, which vectorises."""
    least_bits = np.float64(np.inf).view(np.int64)
    for place in range(np.uint64(count)):
        least_bits = min(least_bits, np.float64(one[place] + other[place]).view(np.int64))

    first: Any = np.int64(count)
    for place in range(np.uint64(count)):
        is_least = np.float64(one[place] + other[place]).view(np.int64) == least_bits
        first = min(first, np.int64(place) if is_least else count)
    return np.int64(least_bits).view(np.float64), first


@kernel
def unfold(hierarchy: Hierarchy, metric: Metric, slot_flows: Floats, arc_flow: Floats, nodes: Ints) -> None:
    """Hand the flow on each shortcut up from `nodes` to its two halves, or its arc. Their ancestors must be done.

    `slot_flows` has a row for each thread that met pairs, and is left empty.
    """
    flow = slot_flows[0]
    sides = 2 if metric.down else 1
    for node in nodes[::-1]:
        for shortcut in range(hierarchy.up_start[node], hierarchy.up_start[node + 1]):
            for side in range(sides):
                slot = np.uint32(shortcut + side * metric.down)
                trips = 0.0
                for thread in range(len(slot_flows)):
                    trips += slot_flows[thread, slot]

                if trips > 0:
                    slot_flows[:, slot] = 0.0
                    if metric.first[slot] == _AN_ARC:
                        arc_flow[metric.second[slot]] += trips
                    else:
                        flow[metric.first[slot]] += trips
                        flow[metric.second[slot]] += trips


@kernel
def trace(hierarchy: Hierarchy, metric: Metric, labels: Labels, meetings: Meetings, pairs: Ints) -> tuple[Ints, Ints]:
    """How many arcs each of the routed `pairs` rides, and those arcs in order. The metric must be directed."""
    sizes = np.zeros(len(pairs), np.int64)
    # An empty slice of a list of integers tells the compiler what the list will hold.
    arcs = [0][:0]
    for index, pair in enumerate(pairs):
        # The route's slots are stacked with its first on top.
        slots = [0][:0]
        for label, offset in ((meetings.target[pair], metric.down), (meetings.source[pair], 0)):
            slots.reverse()
            position = labels.start[label] + meetings.depth[pair]
            while position < labels.start[label + 1] - 1:
                slots.append(offset + labels.via[position])
                position = labels.start[label] + hierarchy.depth[hierarchy.lower[labels.via[position]]]

        while slots:
            slot = slots.pop()
            if metric.first[slot] == _AN_ARC:
                arcs.append(metric.second[slot])
                sizes[index] += 1
            else:
                slots.append(metric.second[slot])
                slots.append(metric.first[slot])
    return sizes, np.array(arcs)


@kernel
def shared_ancestors(hierarchy: Hierarchy, one: Ints, other: Ints) -> Ints:
    """How many ancestors each two nodes have in common: none if they lie in different trees."""
    shared = np.zeros(len(one), np.int64)
    for pair in range(len(one)):
        low = min(one[pair], other[pair])
        high = max(one[pair], other[pair])
        while low != high and low >= 0:
            above_low = hierarchy.parent[low]
            low = min(above_low, high)
            high = max(above_low, high)
        if low >= 0:
            shared[pair] = hierarchy.depth[low] + 1
    return shared


@kernel
def useful_shortcuts(hierarchy: Hierarchy, metric: Metric) -> Flags:
    """Which shortcuts upward are cheapest routes. Their true costs are found from the top down.

    Two shortcuts `near` and `far` up from one node form a triangle with the shortcut `top` between their upper ends.
    """
    up_start = hierarchy.up_start
    upper_depth = hierarchy.upper_depth
    down = metric.down
    true_cost = metric.cost.copy()

    shortcut_at = np.empty(len(hierarchy.parent), np.int64)
    for node in range(len(hierarchy.parent) - 1, -1, -1):
        for near in range(up_start[node], up_start[node + 1]):
            middle = hierarchy.upper[near]
            for top in range(up_start[middle], up_start[middle + 1]):
                shortcut_at[upper_depth[top]] = top

            for far in range(near + 1, up_start[node + 1]):
                top = shortcut_at[upper_depth[far]]
                for along, against in ((0, down), (down, 0)):
                    over_near = true_cost[along + near] + true_cost[along + top]
                    true_cost[along + far] = min(true_cost[along + far], over_near)
                    over_far = true_cost[along + far] + true_cost[against + top]
                    true_cost[along + near] = min(true_cost[along + near], over_far)

    upward = len(upper_depth)
    return metric.cost[:upward] <= true_cost[:upward] * (1 + ROUNDING)
