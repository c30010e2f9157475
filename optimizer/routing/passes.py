"""The kernels of one routing pass: price the shortcuts, climb from every trip end, meet, and unfold."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints, kernel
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
            for far in range(begin, end):
                slot = shortcut_at[upper_depth[far]]
                if leaving + cost[far] < cost[slot]:
                    cost[slot], first[slot], second[slot] = leaving + cost[far], down + near, far
            if down:
                for far in range(begin, end):
                    back = down + shortcut_at[upper_depth[far]]
                    if cost[down + far] + arriving < cost[back]:
                        cost[back], first[back], second[back] = cost[down + far] + arriving, down + far, near


@kernel
def climb(hierarchy: Hierarchy, metric: Metric, labels: Labels, begin: int, end: int) -> None:
    """Fill the labels `begin ... end`. Ancestors come in rank order, so each is final when it is reached."""
    up_start, upper_depth = hierarchy.up_start, hierarchy.upper_depth
    for label in range(begin, end):
        reach = labels.cost[labels.start[label] : labels.start[label + 1]]
        via = labels.via[labels.start[label] : labels.start[label + 1]]
        cost = metric.cost[metric.down * labels.side[label] :]
        reach[:] = np.inf
        reach[-1] = 0.0
        node = labels.node[label]
        for depth in range(len(reach) - 1, 0, -1):
            here = reach[depth]
            if here < np.inf:
                for shortcut in range(up_start[node], up_start[node + 1]):
                    above, through = upper_depth[shortcut], here + cost[shortcut]
                    known, known_via = reach[above], via[above]
                    reach[above] = min(through, known)
                    via[above] = shortcut if through < known else known_via
            node = hierarchy.parent[node]


@kernel
def meet(  # noqa: PLR0913, PLR0917
    hierarchy: Hierarchy, metric: Metric, labels: Labels, meetings: Meetings, trips: Floats, begin: int, end: int,
    slot_flow: Floats,
) -> None:  # fmt: skip
    """Find the best common ancestor of the pairs `begin ... end`, and add their trips to the slots on the way."""
    for pair in range(begin, end):
        outward = labels.cost[labels.start[meetings.source[pair]] :]
        inward = labels.cost[labels.start[meetings.target[pair]] :]
        best, top = np.inf, 0
        for depth in range(meetings.shared[pair]):
            if outward[depth] + inward[depth] < best:
                best, top = outward[depth] + inward[depth], depth
        meetings.cost[pair], meetings.depth[pair] = best, top
        if best < np.inf:
            for label, offset in ((meetings.source[pair], 0), (meetings.target[pair], metric.down)):
                position, bottom = labels.start[label] + top, labels.start[label + 1] - 1
                while position < bottom:
                    slot_flow[offset + labels.via[position]] += trips[pair]
                    position = labels.start[label] + hierarchy.depth[hierarchy.lower[labels.via[position]]]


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
