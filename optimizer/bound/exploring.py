"""Exact cheapest routes under each pair's own tolls, by A*. These make the bound valid."""

from typing import NamedTuple

import numpy as np

from optimizer.bound.tolls import NEXT_HEAD, Links, Tolls, resized
from optimizer.compiled import Floats, Ints, kernel, starts_of
from optimizer.network import Pairs
from optimizer.routing.heap import EMPTY, pop, push
from optimizer.routing.passes import Labels
from optimizer.routing.router import Router


class Graph(NamedTuple):
    """The links, and the shortcuts that are of use under floor costs, which yield exact potentials on demand."""

    leaving: Links
    arriving: Links
    slot: Ints
    parent: Ints
    up_start: Ints
    upper: Ints
    up_cost: Floats
    labels: Labels


class Workspace(NamedTuple):
    """One thread's arrays. A node's entry holds only while its mark names the present `turn` or destination."""

    turn: Ints
    cost: Floats
    nearest: Floats
    mark: Ints
    potential: Floats
    potential_mark: Ints
    settled: Ints
    ordered: Ints
    place: Ints
    rest: Floats
    stack: Ints
    heap: Ints
    toll: Floats
    entry: Ints
    near: Ints


def search_graph(router: Router, leaving: Links, arriving: Links, slot: Ints) -> Graph:
    """The graph, from a router whose last pass was under floor costs."""
    hierarchy = router.hierarchy
    useful = router.useful_shortcuts()
    up_start = starts_of(np.bincount(hierarchy.lower[useful], minlength=len(hierarchy.parent))).astype(np.uint32)
    shortcuts = up_start, hierarchy.upper[useful], router.metric.cost[: len(useful)][useful]
    return Graph(leaving, arriving, slot.astype(np.uint32), hierarchy.parent, *shortcuts, router.labels)


def new_workspace(graph: Graph) -> Workspace:
    """A workspace for this graph."""
    nodes, links = len(graph.parent) + 1, len(graph.slot)
    return Workspace(
        turn=np.zeros(1, np.int64),
        cost=np.empty(nodes),
        nearest=np.empty(nodes),
        potential=np.empty(nodes),
        rest=np.empty(nodes),
        mark=np.full(nodes, -1, np.int64),
        potential_mark=np.full(nodes, -1, np.int64),
        settled=np.empty(nodes, np.uint32),
        ordered=np.empty(nodes, np.uint32),
        place=np.empty(nodes, np.uint32),
        stack=np.empty(nodes, np.uint32),
        heap=np.full(links + 8, EMPTY),
        toll=np.zeros(links, np.float32),
        entry=np.full(links, -1, np.int32),
        near=np.empty(links + 1, np.uint32),
    )


@kernel
def explore(  # noqa: PLR0913, PLR0917
    graph: Graph, work: Workspace, pairs: Pairs, labels: Ints, old: Tolls, margin: float, pair_cost: Floats,
    unit: float, revenue: Ints,
) -> Tolls:  # fmt: skip
    """Write each pair's cheapest cost under its average tolls, and add those to each slot's revenue, in `unit`s.

    Gives the tolls anew, laid out on the routes that are up to the share `margin` dearer.
    """
    new = Tolls(np.zeros_like(old.start), np.zeros_like(old.idle), old.link, old.tail, old.toll, old.use, old.average)
    new = resized(new, 0, old.start[-1] * 9 // 8)
    for pair in range(len(labels)):
        goal, begin, end, filled = pairs.destination[pair], old.start[pair], old.start[pair + 1], new.start[pair]
        if pair == 0 or goal != pairs.destination[pair - 1]:
            _aim(graph, work, goal, labels[pair])
        weight = pairs.trips[pair] / unit
        for entry in range(begin, end):
            slot = graph.slot[old.link[entry]]
            work.toll[slot], work.entry[slot] = old.average[entry], entry
            # Rounded up, so that the bound stays valid.
            revenue[slot] += np.int64(weight * old.average[entry]) + (old.average[entry] > 0)
        count = _settle(graph, work, pairs.origin[pair], goal, margin)
        pair_cost[pair] = work.cost[goal]
        _sort_by_progress(work, count, work.cost[goal], work.ordered)
        work.ordered[count] = goal
        near = _near_links(graph, work, count, work.cost[goal] * (1 + margin))
        if filled + near + end - begin > len(new.link):
            new = resized(new, filled, (filled + near + end - begin) * 5 // 4)
        filled = new.idle[pair] = _lay_out(graph, work, near, old, new, filled)
        for entry in range(begin, end):
            slot = graph.slot[old.link[entry]]
            if work.entry[slot] >= 0 and old.toll[entry] + old.average[entry] > 0:
                new.link[filled], new.toll[filled] = old.link[entry], old.toll[entry]
                new.use[filled], new.average[filled] = 0.0, old.average[entry]
                filled += 1
            work.toll[slot], work.entry[slot] = 0.0, -1
        new.start[pair + 1] = filled
    return new


@kernel
def _aim(graph: Graph, work: Workspace, goal: int, label: int) -> None:
    """Set the potentials of the destination's own ancestors, from which a route may also descend."""
    descent, node = graph.labels.cost[graph.labels.start[label] : graph.labels.start[label + 1]], goal
    for depth in range(len(descent) - 1, -1, -1):
        work.stack[depth], node = node, graph.parent[node]
    for depth in range(len(descent)):
        ancestor, least = work.stack[depth], descent[depth]
        for shortcut in range(graph.up_start[ancestor], graph.up_start[ancestor + np.uint32(1)]):
            least = min(least, graph.up_cost[shortcut] + work.potential[graph.upper[shortcut]])
        work.potential[ancestor], work.potential_mark[ancestor] = least, goal


@kernel
def _settle(graph: Graph, work: Workspace, origin: int, goal: int, margin: float) -> int:
    """A*, run on past the destination by `margin`. Gives how many other nodes it lists in `work.settled`."""
    cost, mark, potential, known, heap = work.cost, work.mark, work.potential, work.potential_mark, work.heap
    up_start, upper, up_cost, parent, leaving = graph.up_start, graph.upper, graph.up_cost, graph.parent, graph.leaving
    work.turn[0] += 2
    reached, settled = work.turn[0], work.turn[0] + 1
    cost[origin], mark[origin], cost[goal], mark[goal] = 0.0, reached, np.inf, reached
    work.nearest[origin] = np.inf
    push(heap, 0, 0.0, origin)
    size, count = 1, 0
    while size:
        node, size = np.uint32(pop(heap, size)), size - 1
        if mark[node] == settled or node == goal:
            continue
        if count and cost[node] + potential[node] > cost[goal] * (1 + margin):
            break
        mark[node], work.settled[count], count = settled, node, count + 1
        for link in range(leaving.start[node], leaving.start[node + np.uint32(1)]):
            head = leaving.other[link]
            through = cost[node] + leaving.floor[link] + min(work.toll[leaving.slot[link]], leaving.gain[link])
            if mark[head] < reached or (mark[head] == reached and through < cost[head]):
                # A potential follows from those of the node's ancestors: find the missing ones from the top down.
                missing, ancestor = 0, np.int64(head)
                while ancestor >= 0 and known[ancestor] != goal:
                    work.stack[missing], missing, ancestor = ancestor, missing + 1, parent[ancestor]
                for index in range(missing - 1, -1, -1):
                    below, least = work.stack[index], np.inf
                    for shortcut in range(up_start[below], up_start[below + np.uint32(1)]):
                        least = min(least, up_cost[shortcut] + potential[upper[shortcut]])
                    potential[below], known[below] = least, goal
                cost[head], mark[head] = through, reached
                work.nearest[head] = min(work.nearest[node], potential[head])
                if through + potential[head] < cost[goal] * (1 + margin):
                    push(heap, size, through + potential[head], head)
                    size += 1
    heap[:size] = EMPTY
    return count


@kernel
def _near_links(graph: Graph, work: Workspace, count: int, most: float) -> int:
    """List in `work.near`, last first, the arriving links that run forward on a route that costs `most` or less."""
    arriving, place, rest, settled, near = graph.arriving, work.place, work.rest, work.turn[0] + 1, 0
    for index in range(count + 1):
        place[work.ordered[index]], rest[work.ordered[index]] = index, np.inf
    rest[work.ordered[count]], most = 0.0, most * (1 + 1e-9)
    for index in range(count, 0, -1):
        node = work.ordered[index]
        if work.cost[node] + rest[node] <= most:
            for link in range(arriving.start[node], arriving.start[node + np.uint32(1)]):
                tail = arriving.other[link]
                onward = rest[node] + arriving.floor[link] + min(work.toll[arriving.slot[link]], arriving.gain[link])
                useful = (work.mark[tail] == settled) & (place[tail] < index) & (work.cost[tail] + onward <= most)
                rest[tail] = min(rest[tail], onward if useful else np.inf)
                work.near[near] = link
                near += useful
    return near


@kernel
def _lay_out(graph: Graph, work: Workspace, near: int, old: Tolls, new: Tolls, filled: int) -> int:  # noqa: PLR0913, PLR0917
    """Write the near links from `filled` on, each with what it had in `old`, which is struck off. Gives their end."""
    arriving, heads, head = graph.arriving, 0, work.ordered[0]
    work.place[head] = 0
    for index in range(near - 1, -1, -1):
        link = work.near[index]
        is_next = arriving.end[link] != head
        head, heads = arriving.end[link], heads + is_next
        work.place[head] = heads
        new.link[filled], new.tail[filled] = arriving.link[link], work.place[arriving.other[link]] + NEXT_HEAD * is_next
        entry, work.entry[arriving.slot[link]] = work.entry[arriving.slot[link]], -1
        if entry >= 0:
            new.toll[filled], new.use[filled], new.average[filled] = old.toll[entry], old.use[entry], old.average[entry]
        else:
            new.toll[filled] = new.use[filled] = new.average[filled] = 0.0
        filled += 1
    return filled


@kernel
def _sort_by_progress(work: Workspace, count: int, most: float, ordered: Ints) -> None:
    """Bucket the settled nodes by the nearest that their route has come to the destination.

    The sort is stable, so each node follows the one it was reached from. It also follows the other nodes that lead
    towards the destination through it, which are the ones that a change of tolls may put on the route.
    """
    place, scale = work.stack, (count - 1) / max(most, 1e-300)
    place[: count + 1] = 0
    for node in work.settled[:count]:
        place[count - int(min(count - 1, min(work.nearest[node], 1e300) * scale))] += 1
    for bucket in range(count):
        place[bucket + 1] += place[bucket]
    for node in work.settled[:count]:
        bucket = count - 1 - int(min(count - 1, min(work.nearest[node], 1e300) * scale))
        ordered[place[bucket]] = node
        place[bucket] += 1
