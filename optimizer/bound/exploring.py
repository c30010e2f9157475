"""Exact cheapest routes under each pair's own tolls, by A*. These make the bound valid."""

from typing import NamedTuple

import numpy as np

from optimizer.bound.tolls import Links, Regions, Tolls, with_room
from optimizer.compiled import Floats, Ints, kernel
from optimizer.network import Pairs
from optimizer.routing.heap import EMPTY, pop, push
from optimizer.routing.hierarchy import Hierarchy
from optimizer.routing.passes import Labels


class Heuristic(NamedTuple):
    """The hierarchy under floor costs. It yields exact potentials on demand, with no table of them."""

    hierarchy: Hierarchy
    up_cost: Floats
    labels: Labels


class _Search(NamedTuple):
    """One thread's work space. An entry holds only while its mark names the present pair or destination."""

    cost: Floats
    nearest: Floats
    mark: Ints
    potential: Floats
    potential_mark: Ints
    settled: Ints
    stack: Ints
    heap: Ints
    toll: Floats


@kernel
def explore(  # noqa: PLR0913, PLR0917
    leaving: Links, heuristic: Heuristic, pairs: Pairs, labels: Ints, tolls: Tolls, margin: float, pair_cost: Floats
) -> Regions:
    """Write each pair's cheapest tolled cost, and give the nodes on routes up to the share `margin` dearer."""
    nodes, links = len(leaving.start) - 1, len(leaving.other)
    search = _Search(
        np.empty(nodes), np.empty(nodes), np.full(nodes, -1, np.int32), np.empty(nodes), np.full(nodes, -1, np.int32),
        np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), np.full(links + 8, EMPTY), np.zeros(links, np.float32),
    )  # fmt: skip
    start, region = np.zeros(len(labels) + 1, np.int64), np.empty(len(tolls.toll), np.uint32)
    for pair in range(len(labels)):
        goal = pairs.destination[pair]
        if pair == 0 or goal != pairs.destination[pair - 1]:
            _aim(heuristic, search, goal, labels[pair])
        for entry in range(tolls.start[pair], tolls.start[pair + 1]):
            search.toll[tolls.corridor[entry]] = tolls.toll[entry]
        settled = _settle(leaving, heuristic, search, pairs, pair, margin)
        for entry in range(tolls.start[pair], tolls.start[pair + 1]):
            search.toll[tolls.corridor[entry]] = 0.0
        pair_cost[pair], start[pair + 1] = search.cost[goal], start[pair] + settled + 1
        region = with_room(region, start[pair], start[pair + 1])
        _sort_by_progress(search, settled, search.cost[goal], region[start[pair] :])
        region[start[pair + 1] - 1] = goal
    return Regions(start, region[: start[-1]])


@kernel
def _aim(heuristic: Heuristic, search: _Search, goal: int, label: int) -> None:
    """Set the potentials of the destination's own ancestors, from which a route may also descend."""
    hierarchy, node = heuristic.hierarchy, goal
    descent = heuristic.labels.cost[heuristic.labels.start[label] : heuristic.labels.start[label + 1]]
    for depth in range(len(descent) - 1, -1, -1):
        search.stack[depth], node = node, hierarchy.parent[node]
    for depth in range(len(descent)):
        ancestor, least = search.stack[depth], descent[depth]
        for shortcut in range(hierarchy.up_start[ancestor], hierarchy.up_start[ancestor + 1]):
            least = min(least, heuristic.up_cost[shortcut] + search.potential[hierarchy.upper[shortcut]])
        search.potential[ancestor], search.potential_mark[ancestor] = least, goal


@kernel
def _settle(leaving: Links, heuristic: Heuristic, search: _Search, pairs: Pairs, pair: int, margin: float) -> int:  # noqa: PLR0913, PLR0917
    """A*, run on past the destination by `margin`. Gives how many other nodes it lists in `search.settled`."""
    cost, mark, potential, known, heap = search.cost, search.mark, search.potential, search.potential_mark, search.heap
    up_start, upper, parent = heuristic.hierarchy.up_start, heuristic.hierarchy.upper, heuristic.hierarchy.parent
    origin, goal, reached, settled = pairs.origin[pair], pairs.destination[pair], 2 * pair, 2 * pair + 1
    cost[origin], mark[origin], cost[goal], mark[goal] = 0.0, reached, np.inf, reached
    search.nearest[origin] = np.inf
    push(heap, 0, 0.0, origin)
    size, count = 1, 0
    while size:
        node, size = np.uint32(pop(heap, size)), size - 1
        if mark[node] == settled or node == goal:
            continue
        if count and cost[node] + potential[node] > cost[goal] * (1 + margin):
            break
        mark[node], search.settled[count], count = settled, node, count + 1
        for link in range(leaving.start[node], leaving.start[node + np.uint32(1)]):
            head = leaving.other[link]
            through = cost[node] + leaving.floor[link] + min(search.toll[leaving.corridor[link]], leaving.gain[link])
            if mark[head] < reached or (mark[head] == reached and through < cost[head]):
                # A potential follows from those of the node's ancestors: find the missing ones from the top down.
                missing, ancestor = 0, np.int64(head)
                while ancestor >= 0 and known[ancestor] != goal:
                    search.stack[missing], missing, ancestor = ancestor, missing + 1, parent[ancestor]
                for index in range(missing - 1, -1, -1):
                    below, least = search.stack[index], np.inf
                    for shortcut in range(up_start[below], up_start[below + np.uint32(1)]):
                        least = min(least, heuristic.up_cost[shortcut] + potential[upper[shortcut]])
                    potential[below], known[below] = least, goal
                cost[head], mark[head], search.nearest[head] = (
                    through,
                    reached,
                    min(search.nearest[node], potential[head]),
                )
                if through + potential[head] < cost[goal] * (1 + margin):
                    push(heap, size, through + potential[head], head)
                    size += 1
    heap[:size] = EMPTY
    return count


@kernel
def _sort_by_progress(search: _Search, count: int, most: float, ordered: Ints) -> None:
    """Bucket the settled nodes by the nearest that their route has come to the destination.

    The sort is stable, so each node follows the one it was reached from. It also follows the other nodes that lead
    towards the destination through it, which are the ones that a change of tolls may put on the route.
    """
    place, scale = search.stack, (count - 1) / max(most, 1e-300)
    place[: count + 1] = 0
    for node in search.settled[:count]:
        place[count - int(min(count - 1, min(search.nearest[node], 1e300) * scale))] += 1
    for bucket in range(count):
        place[bucket + 1] += place[bucket]
    for node in search.settled[:count]:
        bucket = count - 1 - int(min(count - 1, min(search.nearest[node], 1e300) * scale))
        ordered[place[bucket]] = node
        place[bucket] += 1
