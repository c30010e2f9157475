"""The kernels that bring a routing pass up to date after a few arcs have changed their costs.

Nodes are known by their rank. `reach` is a cost that no pair's route exceeds. A shortcut that costs more counts as
infinite, so the work stays within that distance of the change, however large the city is.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel
from optimizer.routing.hierarchy import Hierarchy
from optimizer.routing.passes import Metric

_NO_SHORTCUT = -1


class Distances(NamedTuple):
    """Each node's cost to or from a few hubs, with a column for each hub, and the least entry of each row.

    A row means nothing unless its `nearest` is within reach.
    """

    cost: Floats
    nearest: Floats


@kernel
def with_ancestors(parent: Ints, nodes: Ints) -> Flags:
    """A flag for each node: whether it is one of `nodes`, or above one in the elimination tree."""
    marked = np.zeros(len(parent), np.bool_)
    for start in nodes:
        node = np.int64(start)
        while node >= 0 and not marked[node]:
            marked[node] = True
            node = parent[node]
    return marked


@kernel
def reprice(  # noqa: C901, PLR0912, PLR0913, PLR0917
    hierarchy: Hierarchy, metric: Metric, before: Floats, arc_cost: Floats, arc_shortcuts: Ints, reach: float
) -> Ints:
    """Correct `metric.cost`, which equals `before`, for new costs on the arcs under `arc_shortcuts`.

    A shortcut is the third side of triangles with two lower shortcuts, `near` and `far`. Only triangles with a changed
    side are looked at. One that became cheaper lowers the shortcut at once. If the cheapest became dearer, the shortcut
    is in doubt, and is priced from all of its triangles. Gives the shortcuts that changed.
    """
    up_start = hierarchy.up_start
    cost = metric.cost
    down = metric.down
    nodes = len(hierarchy.parent)

    in_doubt = np.zeros(len(hierarchy.upper), np.bool_)
    in_doubt[arc_shortcuts] = True
    shortcut_at = np.empty(nodes, np.int64)
    shortcut_from = np.full(nodes, _NO_SHORTCUT, np.int32)

    # The changed shortcuts up from a node are `changed[first_change[node] : end_of_changes[node]]`.
    changed = np.empty(len(hierarchy.upper), np.uint32)
    first_change = np.zeros(nodes, np.uint32)
    end_of_changes = np.zeros(nodes, np.uint32)
    count = 0

    for node in np.flatnonzero(with_ancestors(hierarchy.parent, hierarchy.lower[arc_shortcuts])):
        for shortcut in range(up_start[node], up_start[node + 1]):
            shortcut_at[hierarchy.upper_depth[shortcut]] = shortcut

        arriving = hierarchy.down_shortcut[hierarchy.down_start[node] : hierarchy.down_start[node + 1]]
        for near in arriving:
            lower = hierarchy.lower[near]
            shortcut_from[lower] = near
            near_changed = cost[near] != before[near] or cost[down + near] != before[down + near]
            begin = np.int64(near + 1 if near_changed else first_change[lower])
            end = np.int64(up_start[lower + 1] if near_changed else end_of_changes[lower])

            for place in range(begin, end):
                far = place if near_changed else np.int64(changed[place])
                if far <= near:
                    continue
                shortcut = shortcut_at[hierarchy.upper_depth[far]]
                for side in range(2 if down else 1):
                    along = side * down
                    against = down - along
                    new = cost[against + near] + cost[along + far]
                    old = before[against + near] + before[along + far]
                    cost[along + shortcut] = min(cost[along + shortcut], new)
                    if new > old and old == before[along + shortcut]:
                        in_doubt[shortcut] = True

        first_change[node] = count
        for shortcut in range(up_start[node], up_start[node + 1]):
            if in_doubt[shortcut]:
                _price_anew(hierarchy, metric, arc_cost, shortcut, shortcut_from)
            for slot in (np.int64(shortcut), down + shortcut):
                if cost[slot] > reach:
                    cost[slot] = np.inf
            if cost[shortcut] != before[shortcut] or cost[down + shortcut] != before[down + shortcut]:
                changed[count] = shortcut
                count += 1
        end_of_changes[node] = count

        for near in arriving:
            shortcut_from[hierarchy.lower[near]] = _NO_SHORTCUT
    return changed[:count].copy()


@kernel
def _price_anew(hierarchy: Hierarchy, metric: Metric, arc_cost: Floats, shortcut: int, shortcut_from: Ints) -> None:
    """Price a shortcut from its arcs and triangles. `shortcut_from` leads from each lower node to its lower end."""
    cost = metric.cost
    down = metric.down
    node = hierarchy.lower[shortcut]
    upper = hierarchy.upper[shortcut]

    upward = np.inf
    downward = np.inf
    for index in range(hierarchy.down_start[upper], hierarchy.down_start[upper + 1]):
        far = hierarchy.down_shortcut[index]
        if far >= shortcut:
            break
        near = shortcut_from[hierarchy.lower[far]]
        if near != _NO_SHORTCUT:
            upward = min(upward, cost[down + near] + cost[far])
            downward = min(downward, cost[down + far] + cost[near])
    cost[shortcut] = upward
    cost[down + shortcut] = downward

    for index in range(hierarchy.arc_start[node], hierarchy.arc_start[node + 1]):
        if hierarchy.arc_shortcut[index] == shortcut:
            slot = down + shortcut if hierarchy.arc_descends[index] else np.int64(shortcut)
            cost[slot] = min(cost[slot], arc_cost[hierarchy.arc[index]])


@kernel
def spread(  # noqa: PLR0913, PLR0917
    hierarchy: Hierarchy, rising: Floats, falling: Floats, hubs: Ints, wanted: Ints, reach: float, found: Distances
) -> None:
    """Find the costs between the hubs and the `wanted` nodes, which include their ancestors and come from the top down.

    The search climbs from the hubs over shortcuts that cost `rising`, and descends over those that cost `falling`
    (PHAST: Delling, Goldberg, Nowatzyk and Werneck, 2011). Swapping the two gives the costs towards the hubs.
    """
    up_start = hierarchy.up_start
    cost = found.cost
    columns = np.uint64(cost.shape[1])

    above_a_hub = _climb_from(hierarchy, rising, hubs, reach, cost)
    row = np.empty(cost.shape[1])

    # A node's upper neighbours are among its parent and those of its parent. If none of these is in reach, nor is it.
    leads_into_reach = np.zeros(len(above_a_hub), np.bool_)
    for node in wanted:
        parent = hierarchy.parent[node]
        found.nearest[node] = np.inf
        if not above_a_hub[node] and (parent < 0 or not leads_into_reach[parent]):
            continue

        for lane in range(columns):
            row[lane] = cost[node, lane] if above_a_hub[node] else np.inf
        has_neighbour_in_reach = False
        for shortcut in range(up_start[node], up_start[node + 1]):
            upper = hierarchy.upper[shortcut]
            step = falling[shortcut]
            has_neighbour_in_reach |= found.nearest[upper] <= reach
            if found.nearest[upper] + step <= reach:
                for lane in range(columns):
                    row[lane] = min(row[lane], cost[upper, lane] + step)

        nearest = np.inf
        for lane in range(columns):
            cost[node, lane] = row[lane]
            nearest = min(nearest, row[lane])
        found.nearest[node] = nearest
        leads_into_reach[node] = has_neighbour_in_reach or nearest <= reach


@kernel
def _climb_from(hierarchy: Hierarchy, rising: Floats, hubs: Ints, reach: float, cost: Floats) -> Flags:
    """Fill the rows of the hubs and their ancestors with the costs of climbing there. Gives a flag for those nodes."""
    columns = np.uint64(cost.shape[1])
    above_a_hub = with_ancestors(hierarchy.parent, hubs)
    climbed = np.flatnonzero(above_a_hub)
    for node in climbed:
        for lane in range(columns):
            cost[node, lane] = np.inf
    for column, hub in enumerate(hubs):
        cost[hub, column] = 0.0

    for node in climbed:
        row = cost[node].copy()
        if row.min() > reach:
            continue
        for shortcut in range(hierarchy.up_start[node], hierarchy.up_start[node + 1]):
            upper = hierarchy.upper[shortcut]
            step = rising[shortcut]
            for lane in range(columns):
                cost[upper, lane] = min(cost[upper, lane], row[lane] + step)
    return above_a_hub


@kernel
def lower_by_hubs(origin: Ints, destination: Ints, to_hubs: Distances, from_hubs: Distances, least: Floats) -> None:
    """Lower each pair's entry of `least`, which is within reach, to the cost of its cheapest route over a hub."""
    for pair in range(len(origin)):
        start = origin[pair]
        end = destination[pair]
        if to_hubs.nearest[start] + from_hubs.nearest[end] < least[pair]:
            for lane in range(to_hubs.cost.shape[1]):
                least[pair] = min(least[pair], to_hubs.cost[start, lane] + from_hubs.cost[end, lane])
