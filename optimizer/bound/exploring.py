"""Searches every pair's routes under its tolls, and lays the tolls out anew on the links near the cheapest."""

from typing import NamedTuple

import numpy as np

from optimizer.bound.potentials import BATCH_SIZE, Cells, Potentials, no_potentials, start_batch
from optimizer.bound.searching import WEIGHT_OF_COST, Links, Tree, Trip, empty_tree, search
from optimizer.bound.tolls import NEXT_HEAD, Tolls, resized
from optimizer.compiled import Floats, Ints, inner_kernel, kernel

NO_ENTRY = -1
# The place of a node that was not settled. No link runs forward to it.
NO_PLACE = 0


class NearLinks(NamedTuple):
    """One thread's arrays for choosing the near links.

    A *place* is a node's number in an order in which routes run forward. `forward_*` describe the links that do so.
    """

    place_of_node: Ints
    place_of_turn: Ints
    tally: Ints
    cost_to: Floats
    cost_from: Floats
    forward: Ints
    forward_tail: Ints
    forward_head: Ints
    by_head: Ints
    near: Ints


class Workspace(NamedTuple):
    """All of one thread's arrays. `entry` says where the present pair keeps a link's toll."""

    potentials: Potentials
    tree: Tree
    near_links: NearLinks
    entry: Ints


class Journeys(NamedTuple):
    """Some pairs. Each one's destination is given by its number in `destinations`, and those numbers never fall.

    `labels` has each destination's label in the routing hierarchy.
    """

    origin: Ints
    destination_number: Ints
    trips: Floats
    destinations: Ints
    labels: Ints


class Scope(NamedTuple):
    """Near links lie on routes up to the share `margin` dearer than the cheapest.

    Other links keep their tolls, unless `drops_unreached` is set and the search does not get to them.
    """

    margin: float
    drops_unreached: bool


class Findings(NamedTuple):
    """Each pair's cheapest cost, and what the tolls of each slot bring in, in whole numbers of `revenue_unit`."""

    pair_cost: Floats
    revenue: Ints
    revenue_unit: float


def new_workspace(links: Links, cells: Cells) -> Workspace:
    """A workspace for one thread."""
    nodes = len(links.start) + 1
    count = len(links.head) + 1
    near_links = NearLinks(
        place_of_node=np.full(nodes, NO_PLACE, np.uint32),
        place_of_turn=np.empty(nodes, np.uint32),
        tally=np.empty(nodes, np.uint32),
        cost_to=np.empty(nodes),
        cost_from=np.empty(nodes),
        forward=np.empty(count, np.uint32),
        forward_tail=np.empty(count, np.uint32),
        forward_head=np.empty(count, np.uint32),
        by_head=np.empty(count, np.uint32),
        near=np.empty(count, np.uint32),
    )
    return Workspace(no_potentials(cells), empty_tree(links), near_links, np.full(count, NO_ENTRY, np.int32))


@kernel
def explore(  # noqa: PLR0913, PLR0917
    links: Links, cells: Cells, work: Workspace, pairs: Journeys, old: Tolls, scope: Scope, found: Findings
) -> Tolls:
    """Fill in `found` under the average tolls. Gives the tolls anew, laid out on each pair's near links."""
    new = Tolls(np.zeros_like(old.start), np.zeros_like(old.idle), old.link, old.tail, old.toll, old.use, old.average)
    new = resized(new, 0, old.start[-1] * 9 // 8)

    batch_start = -1
    for pair in range(len(pairs.trips)):
        number = pairs.destination_number[pair]
        column = number % BATCH_SIZE
        if number - column != batch_start:
            batch_start = number - column
            batch = slice(batch_start, batch_start + BATCH_SIZE)
            start_batch(cells, work.potentials, pairs.destinations[batch], pairs.labels[batch])

        destination = pairs.destinations[number]
        trip = Trip(pairs.origin[pair], destination, column)
        _charge(links, work, old, pair, pairs.trips[pair] / found.revenue_unit, found.revenue)
        cost, settled, scanned = search(links, cells, work.potentials, work.tree, trip, scope.margin)
        found.pair_cost[pair] = cost

        _give_places(work.tree, work.near_links, settled, destination, cost)
        forward = _sort_forward_links(links, work.tree, work.near_links, settled, scanned, destination)
        near = _choose_near_links(work.tree, work.near_links, settled, forward, cost * (1 + scope.margin))

        room = new.start[pair] + near + old.start[pair + 1] - old.start[pair] + 1
        if room > len(new.link):
            new = resized(new, new.start[pair], room * 5 // 4)
        _lay_out(links, work, near, old, new, pair)
        if scope.drops_unreached:
            _keep_reached_tolls(links, work, scanned, old, new, pair)
        else:
            _keep_idle_tolls(work, old, new, pair)
        _stop_charging(links, work, old, pair)
    return new


@inner_kernel
def _charge(links: Links, work: Workspace, tolls: Tolls, pair: int, weight: float, revenue: Ints) -> None:  # noqa: PLR0913, PLR0917
    """Put a pair's average tolls on the links and their twins, and add them to the revenue."""
    for entry in range(np.uint64(tolls.start[pair]), np.uint64(tolls.start[pair + 1])):
        own = tolls.link[entry]
        toll = tolls.average[entry]
        for position in (own, links.twin[own]):
            work.tree.link_cost[position] = links.floor[position] + min(toll, links.gain[position])
            work.entry[position] = entry
        # Rounded up, so that the bound stays valid.
        revenue[links.slot[own]] += np.int64(weight * toll) + (toll > 0)


@inner_kernel
def _stop_charging(links: Links, work: Workspace, tolls: Tolls, pair: int) -> None:
    for entry in range(np.uint64(tolls.start[pair]), np.uint64(tolls.start[pair + 1])):
        own = tolls.link[entry]
        for position in (own, links.twin[own]):
            work.tree.link_cost[position] = links.floor[position]
            work.entry[position] = NO_ENTRY


@inner_kernel
def _give_places(tree: Tree, near: NearLinks, settled: int, destination: int, route_cost: float) -> None:
    """Bucket the settled nodes from the most remote to the least. The destination comes last.

    The sort is stable, so each node follows the one it was reached from. It also follows most other nodes that lead
    towards the destination through it, which are the ones that a change of tolls may put on the route.
    """
    last_bucket = settled - 1
    least_remoteness = -WEIGHT_OF_COST * route_cost
    buckets_a_cost = last_bucket / max(route_cost - least_remoteness, 1e-300)
    near.tally[: settled + 1] = 0
    for turn in range(np.uint64(settled)):
        remoteness = min(max(tree.settled_remoteness[turn], least_remoteness), route_cost)
        bucket = np.uint64(last_bucket - int((remoteness - least_remoteness) * buckets_a_cost))
        near.place_of_turn[turn] = bucket
        near.tally[bucket] += 1
    _sizes_to_starts(near.tally, settled)

    for turn in range(np.uint64(settled)):
        bucket = near.place_of_turn[turn]
        place = near.tally[bucket]
        near.tally[bucket] += 1
        near.place_of_turn[turn] = place
        near.place_of_node[tree.node[turn]] = place
        near.cost_to[place] = tree.settled_cost[turn]
    near.place_of_node[destination] = settled


@inner_kernel
def _sort_forward_links(  # noqa: PLR0913, PLR0917
    links: Links, tree: Tree, near: NearLinks, settled: int, scanned: int, destination: int
) -> int:
    """List the scanned links that run forward, and sort them by head into `near.by_head`. Gives their number."""
    count = np.uint64(0)
    for turn in range(np.uint64(scanned)):
        position = tree.scanned[turn]
        tail = near.place_of_turn[tree.scanned_from[turn]]
        head = near.place_of_node[links.head[position]]
        near.forward[count] = position
        near.forward_tail[count] = tail
        near.forward_head[count] = head
        count += np.uint64(tail < head)

    near.place_of_node[destination] = NO_PLACE
    for turn in range(np.uint64(settled)):
        near.place_of_node[tree.node[turn]] = NO_PLACE

    near.tally[: settled + 1] = 0
    for index in range(count):
        near.tally[near.forward_head[index]] += 1
    _sizes_to_starts(near.tally, settled + 1)
    for index in range(count):
        head = near.forward_head[index]
        near.by_head[near.tally[head]] = index
        near.tally[head] += 1
    return np.int64(count)  # type: ignore[return-value]


@inner_kernel
def _sizes_to_starts(tally: Ints, count: int) -> None:
    total = 0
    for index in range(np.uint64(count)):
        size = tally[index]
        tally[index] = total
        total += size


@inner_kernel
def _choose_near_links(tree: Tree, near: NearLinks, settled: int, forward: int, most_cost: float) -> int:
    """List in `near.near`, last first, the forward links on a route that costs at most so much. Gives their number."""
    near.cost_from[:settled] = np.inf
    near.cost_from[settled] = 0.0
    most_cost *= 1 + 1e-9

    count = np.uint64(0)
    for turn in range(forward - 1, -1, -1):
        index = near.by_head[np.uint64(turn)]
        tail = near.forward_tail[index]
        onward = tree.link_cost[near.forward[index]] + near.cost_from[near.forward_head[index]]
        near.cost_from[tail] = min(near.cost_from[tail], onward)
        near.near[count] = index
        count += np.uint64(near.cost_to[tail] + onward <= most_cost)
    return np.int64(count)  # type: ignore[return-value]


@inner_kernel
def _lay_out(links: Links, work: Workspace, count: int, old: Tolls, new: Tolls, pair: int) -> None:  # noqa: PLR0913, PLR0917
    """Write a pair's near links, each with what it had in `old`. Those entries are struck off."""
    near = work.near_links
    number_of_place = near.tally
    number_of_place[0] = 0
    heads = np.uint32(0)
    last_head = np.uint32(0)

    filled = np.uint64(new.start[pair])
    for turn in range(count - 1, -1, -1):
        index = near.near[np.uint64(turn)]
        position = near.forward[index]
        is_next_head = np.uint32(near.forward_head[index] != last_head)
        last_head = near.forward_head[index]
        heads = np.uint32(heads + is_next_head)
        number_of_place[last_head] = heads
        new.link[filled] = position
        new.tail[filled] = number_of_place[near.forward_tail[index]] + NEXT_HEAD * is_next_head

        entry = work.entry[position]
        if entry == NO_ENTRY:
            new.toll[filled] = 0.0
            new.use[filled] = 0.0
            new.average[filled] = 0.0
        else:
            new.toll[filled] = old.toll[np.uint64(entry)]
            new.use[filled] = old.use[np.uint64(entry)]
            new.average[filled] = old.average[np.uint64(entry)]
        work.entry[position] = NO_ENTRY
        work.entry[links.twin[position]] = NO_ENTRY
        filled += np.uint64(1)
    new.idle[pair] = filled


@inner_kernel
def _keep_idle_tolls(work: Workspace, old: Tolls, new: Tolls, pair: int) -> None:
    """Write the tolls that are no longer on near links. They are what keeps the pair off those links."""
    filled = np.uint64(new.idle[pair])
    for entry in range(np.uint64(old.start[pair]), np.uint64(old.start[pair + 1])):
        _copy_idle_toll(old, entry, new, filled)
        is_left = work.entry[old.link[entry]] != NO_ENTRY
        filled += np.uint64(is_left & (old.toll[entry] + old.average[entry] > 0))
    new.start[pair + 1] = filled


@inner_kernel
def _keep_reached_tolls(links: Links, work: Workspace, scanned: int, old: Tolls, new: Tolls, pair: int) -> None:  # noqa: PLR0913, PLR0917
    """The same for only the links that the search has scanned."""
    filled = np.uint64(new.idle[pair])
    for turn in range(np.uint64(scanned)):
        position = work.tree.scanned[turn]
        if work.entry[position] == NO_ENTRY:
            continue

        entry = np.uint64(work.entry[position])
        _copy_idle_toll(old, entry, new, filled)
        filled += np.uint64(old.toll[entry] + old.average[entry] > 0)
        work.entry[position] = NO_ENTRY
        work.entry[links.twin[position]] = NO_ENTRY
    new.start[pair + 1] = filled


@inner_kernel
def _copy_idle_toll(old: Tolls, entry: int | np.uint64, new: Tolls, place: np.uint64) -> None:
    new.link[place] = old.link[entry]
    new.toll[place] = old.toll[entry]
    new.use[place] = 0.0
    new.average[place] = old.average[entry]
