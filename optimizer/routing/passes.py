"""The kernels of one routing pass: price the shortcuts, climb from every trip end, meet, and unfold."""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel
from optimizer.routing.hierarchy import Hierarchy


class Metric(NamedTuple):
    """Costs on a hierarchy. Slot `s` is shortcut `s` upward, and slot `down + s` the same one downward.

    With symmetric costs `down` is 0 and one slot serves both. A slot stands for the slots `first` then `second`,
    or, where `first` is negative, for the arc `second`.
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
    """Make each shortcut up from `nodes` the cheapest arc or way over lower nodes. Their descendants must be done."""
    up_start, upper_depth = hierarchy.up_start, hierarchy.upper_depth
    cost, first, second, down = metric.cost, metric.first, metric.second, np.uint32(metric.down)
    shortcut_at = np.empty(len(hierarchy.parent), np.uint32)
    for node in nodes:
        for shortcut in range(up_start[node], up_start[node + 1]):
            shortcut_at[upper_depth[shortcut]] = shortcut
            cost[shortcut] = cost[down + shortcut] = np.inf
        for index in range(hierarchy.arc_start[node], hierarchy.arc_start[node + 1]):
            arc = hierarchy.arc[index]
            slot = np.uint32(hierarchy.arc_shortcut[index] + down * hierarchy.arc_descends[index])
            if arc_cost[arc] < cost[slot]:
                cost[slot], first[slot], second[slot] = arc_cost[arc], -1, arc
        for index in range(hierarchy.down_start[node], hierarchy.down_start[node + 1]):
            near = hierarchy.down_shortcut[index]
            begin, end = near + np.uint32(1), np.uint64(up_start[hierarchy.lower[near] + 1])
            leaving, arriving = cost[down + near], cost[near]
            if leaving < np.inf:
                for far in range(begin, end):
                    slot = shortcut_at[upper_depth[far]]
                    if leaving + cost[far] < cost[slot]:
                        cost[slot], first[slot], second[slot] = leaving + cost[far], down + near, far
            if down and arriving < np.inf:
                for far in range(begin, end):
                    back = down + shortcut_at[upper_depth[far]]
                    if cost[down + far] + arriving < cost[back]:
                        cost[back], first[back], second[back] = cost[down + far] + arriving, down + far, near


@kernel
def climb(hierarchy: Hierarchy, metric: Metric, labels: Labels, begin: int, end: int) -> None:
    """Fill the labels `begin ... end`, which come in depth-first order.

    A node's label follows from those of its upper neighbours, which are among its ancestors. So the labels of the path
    from the root are kept, a row for each depth, and the next trip end renews only the rows that it does not share.
    """
    rows = np.max(labels.start[begin + 1 : end + 1] - labels.start[begin:end]) if end > begin else 0
    reach, via = np.empty(rows * (rows + 1) // 2), np.empty(rows * (rows + 1) // 2, np.int64)
    path, side = np.full(rows, -1), -1
    for label in range(begin, end):
        if labels.side[label] != side:
            path[:], side = -1, labels.side[label]
        node = labels.node[label]
        first = last = np.int64(hierarchy.depth[node])
        while first >= 0 and path[first] != node:
            path[first], node, first = node, hierarchy.parent[node], first - 1
        for depth in range(first + 1, last + 1):
            _fill_row(hierarchy, metric.cost[metric.down * side :], path[depth], reach, via)
        if first < last:
            path[last + 1 :] = -1
        row, start = last * (last + 1) // 2, labels.start[label]
        for depth in range(last + 1):
            labels.cost[start + depth], labels.via[start + depth] = reach[row + depth], via[row + depth]


@kernel
def _fill_row(hierarchy: Hierarchy, cost: Floats, node: int, reach: Floats, via: Ints) -> None:
    """Nearer neighbours come first. A shortcut that a way over one of them beats is passed over, as most are."""
    one, depth = np.uint64(1), np.uint64(hierarchy.depth[node])
    row = depth * (depth + one) >> one
    for above in range(depth):
        reach[row + above] = np.inf
    reach[row + depth] = 0.0
    for shortcut in range(hierarchy.up_start[node], hierarchy.up_start[node + 1]):
        upper, step = np.uint64(hierarchy.upper_depth[shortcut]), cost[shortcut]
        if step < reach[row + upper]:
            reach[row + upper], via[row + upper] = step, shortcut
            source = upper * (upper + one) >> one
            for above in range(upper):
                through, known = step + reach[source + above], reach[row + above]
                own_via, other_via = via[row + above], via[source + above]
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
        meetings.cost[pair], meetings.depth[pair] = best, top
        if best < np.inf:
            for label, offset in ((meetings.source[pair], 0), (meetings.target[pair], metric.down)):
                position, bottom = labels.start[label] + top, labels.start[label + 1] - 1
                while position < bottom:
                    slot_flow[offset + labels.via[position]] += trips[pair]
                    position = labels.start[label] + hierarchy.depth[hierarchy.lower[labels.via[position]]]


@kernel
def _least_sum(one: Floats, other: Floats, count: int) -> tuple[float, int]:
    """The least of the first `count` sums, and its place. Costs from 0 up sort like their bits, which vectorises."""
    least = np.float64(np.inf).view(np.int64)
    for place in range(np.uint64(count)):
        least = min(least, np.float64(one[place] + other[place]).view(np.int64))
    first: Any = np.int64(count)
    for place in range(np.uint64(count)):
        first = min(first, np.int64(place) if np.float64(one[place] + other[place]).view(np.int64) == least else count)
    return np.int64(least).view(np.float64), first


@kernel
def unfold(hierarchy: Hierarchy, metric: Metric, slot_flows: Floats, arc_flow: Floats, nodes: Ints) -> None:
    """Hand the flow on each shortcut up from `nodes` to its two halves, or its arc. Their ancestors must be done.

    `slot_flows` has a row for each thread that met pairs, and is left empty.
    """
    flow = slot_flows[0]
    for node in nodes[::-1]:
        for shortcut in range(hierarchy.up_start[node], hierarchy.up_start[node + 1]):
            for side in range(1 + (metric.down > 0)):
                slot, trips = np.uint32(shortcut + side * metric.down), 0.0
                for thread in range(len(slot_flows)):
                    trips += slot_flows[thread, slot]
                if trips > 0:
                    slot_flows[:, slot] = 0.0
                    if metric.first[slot] < 0:
                        arc_flow[metric.second[slot]] += trips
                    else:
                        flow[metric.first[slot]] += trips
                        flow[metric.second[slot]] += trips


@kernel
def trace(hierarchy: Hierarchy, metric: Metric, labels: Labels, meetings: Meetings, pairs: Ints) -> tuple[Ints, Ints]:
    """How many arcs each of the routed `pairs` rides, and those arcs in order. The metric must be directed."""
    sizes, arcs = np.zeros(len(pairs), np.int64), [0][:0]
    for index, pair in enumerate(pairs):
        slots = [0][:0]
        for label, offset in ((meetings.target[pair], metric.down), (meetings.source[pair], 0)):
            slots.reverse()
            position = labels.start[label] + meetings.depth[pair]
            while position < labels.start[label + 1] - 1:
                slots.append(offset + labels.via[position])
                position = labels.start[label] + hierarchy.depth[hierarchy.lower[labels.via[position]]]
        while slots:
            slot = slots.pop()
            if metric.first[slot] < 0:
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
        low, high = min(one[pair], other[pair]), max(one[pair], other[pair])
        while low != high and low >= 0:
            low, high = min(hierarchy.parent[low], high), max(hierarchy.parent[low], high)
        if low >= 0:
            shared[pair] = hierarchy.depth[low] + 1
    return shared


@kernel
def useful_shortcuts(hierarchy: Hierarchy, metric: Metric) -> Flags:
    """Which shortcuts upward are cheapest routes. Their true costs are found from the top down."""
    up_start, upper_depth, down, true = hierarchy.up_start, hierarchy.upper_depth, metric.down, metric.cost.copy()
    shortcut_at = np.empty(len(hierarchy.parent), np.int64)
    for node in range(len(hierarchy.parent) - 1, -1, -1):
        for near in range(up_start[node], up_start[node + 1]):
            middle = hierarchy.upper[near]
            for top in range(up_start[middle], up_start[middle + 1]):
                shortcut_at[upper_depth[top]] = top
            for far in range(near + 1, up_start[node + 1]):
                top = shortcut_at[upper_depth[far]]
                for one, other in ((0, down), (down, 0)):
                    true[one + far] = min(true[one + far], true[one + near] + true[one + top])
                    true[one + near] = min(true[one + near], true[one + far] + true[other + top])
    return metric.cost[: len(upper_depth)] <= true[: len(upper_depth)] * (1 + 1e-12)
