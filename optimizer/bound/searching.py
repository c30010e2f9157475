"""One pair's exact cheapest route under its own tolls, by A*. These searches are what makes the bound valid."""

from typing import NamedTuple

import numpy as np

from optimizer.bound.buckets import Queue, add, empty_queue, restart, take_cheapest
from optimizer.bound.potentials import NODES_A_CELL, Cells, Potentials, enter_cell
from optimizer.compiled import Floats, Ints, inner_kernel, starts_of
from optimizer.network import Network

# The cost that marks a node as settled. No route can improve on it.
SETTLED = -1.0
# In a node's remoteness, what the route to it has cost counts this much against what is left.
WEIGHT_OF_COST = 0.5


class Links(NamedTuple):
    """The links in order of their tail, so that neighbours lie together. Tolls name a link by this *position*.

    Those that leave node `n` are at `start[n] ... start[n + 1]`. `twin` is the position of the link that shares this
    one's toll, or its own. `link` is the network's number for a position.
    """

    start: Ints
    head: Ints
    floor: Floats
    gain: Floats
    twin: Ints
    slot: Ints
    link: Ints


class Tree(NamedTuple):
    """One thread's search. Between searches every `cost` is infinite.

    `node`, `settled_cost` and `settled_remoteness` describe the settled nodes in turn. `remoteness` says how early in
    a trip a node comes, and never rises along the route to it. `scanned` has the position of each link that leaves a
    settled node, and `scanned_from` that node's turn.
    """

    link_cost: Floats
    cost: Floats
    remoteness: Floats
    queue: Queue
    improved: Ints
    node: Ints
    settled_cost: Floats
    settled_remoteness: Floats
    scanned: Ints
    scanned_from: Ints


class Trip(NamedTuple):
    """A pair's ends, and its destination's column in the potentials."""

    origin: int
    destination: int
    column: int


def links_of(network: Network, slot: Ints, number: Ints) -> Links:
    """The network's links, with its nodes renumbered by `number`. A link's toll is kept in its `slot`."""
    tail = number[network.tail]
    link = np.argsort(tail, kind="stable")
    positions = np.arange(len(link))

    # A slot has one link, or a link and its reverse.
    sum_of_positions = np.bincount(slot[link], positions).astype(np.int64)[slot[link]]
    is_shared = np.bincount(slot)[slot[link]] > 1
    twin = np.where(is_shared, sum_of_positions - positions, positions)
    return Links(
        start=starts_of(np.bincount(tail, minlength=network.nodes)).astype(np.uint32),
        head=number[network.head][link].astype(np.uint32),
        floor=network.floor[link],
        gain=network.gain[link],
        twin=twin.astype(np.uint32),
        slot=slot[link].astype(np.uint32),
        link=link,
    )


def empty_tree(links: Links) -> Tree:
    """Arrays for one thread."""
    nodes = len(links.start)
    count = len(links.head) + 1
    return Tree(
        link_cost=links.floor.copy(),
        cost=np.full(nodes, np.inf),
        remoteness=np.empty(nodes),
        queue=empty_queue(count),
        improved=np.empty(count, np.uint32),
        node=np.empty(nodes, np.uint32),
        settled_cost=np.empty(nodes),
        settled_remoteness=np.empty(nodes),
        scanned=np.empty(count, np.uint32),
        scanned_from=np.empty(count, np.uint32),
    )


@inner_kernel
def search(  # noqa: PLR0913, PLR0915, PLR0917
    links: Links, cells: Cells, potentials: Potentials, tree: Tree, trip: Trip, margin: float
) -> tuple[float, int, int]:
    """Settle every node but the destination that may lie on a route up to the share `margin` dearer than the cheapest.

    Gives the cheapest route's cost, and the numbers of settled nodes and of scanned links.
    """
    cost = tree.cost
    queue = tree.queue
    potential = potentials.value
    batch = potentials.batch[0]
    origin = np.uint64(trip.origin)
    destination = np.uint64(trip.destination)
    column = np.uint64(trip.column)
    one = np.uint64(1)

    enter_cell(cells, potentials, trip.origin // NODES_A_CELL)
    cost[origin] = 0.0
    tree.remoteness[origin] = np.inf
    restart(queue, potential[origin, column])
    add(queue, 0.0, trip.origin)
    waiting = 1
    settled = np.uint64(0)
    scanned = np.uint64(0)

    while waiting:
        node = np.uint64(take_cheapest(queue))
        waiting -= 1
        own_cost = cost[node]
        if own_cost == SETTLED:
            continue
        if settled and own_cost + potential[node, column] > cost[destination] * (1 + margin):
            break

        cost[node] = SETTLED
        remoteness = tree.remoteness[node]
        tree.node[settled] = node
        tree.settled_cost[settled] = own_cost
        tree.settled_remoteness[settled] = remoteness

        # No branch here, since the processor could not foresee it: a head that is not improved is overwritten.
        improved = np.uint64(0)
        for position in range(links.start[node], links.start[node + one]):
            head = links.head[position]
            through = own_cost + tree.link_cost[position]
            tree.improved[improved] = head
            improved += np.uint64(through < cost[head])
            cost[head] = min(cost[head], through)
            tree.scanned[scanned] = position
            tree.scanned_from[scanned] = settled
            scanned += one
        settled += one

        for turn in range(improved):
            head = tree.improved[turn]
            cell = head // np.uint32(NODES_A_CELL)
            if potentials.batch_of_cell[cell] != batch:
                enter_cell(cells, potentials, np.int64(cell))  # type: ignore[arg-type]
            tree.remoteness[head] = min(remoteness, potential[head, column] - WEIGHT_OF_COST * cost[head])
            estimate = cost[head] + potential[head, column]
            if head != destination and estimate < cost[destination] * (1 + margin):
                add(queue, estimate, np.int64(head))  # type: ignore[arg-type]
                waiting += 1

    least_cost = cost[destination]
    cost[origin] = np.inf
    _clear(links, tree, waiting, scanned)
    return least_cost, np.int64(settled), np.int64(scanned)  # type: ignore[return-value]


@inner_kernel
def _clear(links: Links, tree: Tree, waiting: int, scanned: np.uint64) -> None:
    for _ in range(waiting):
        take_cheapest(tree.queue)
    for turn in range(scanned):
        tree.cost[links.head[tree.scanned[turn]]] = np.inf
