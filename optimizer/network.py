"""An instance made small for routing: dead ends cut off, and chains of blocks contracted into links.

A *link* is a run of arcs between junctions or trip ends. A *corridor* is the blocks under a link, which its reverse
shares. A chain ends wherever the saving for each unit of budget changes, so the lower bound loses nothing by tolling
whole corridors.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel, spans, starts_of
from optimizer.instance import Instance


class Pairs(NamedTuple):
    """Trips between nodes."""

    origin: Ints
    destination: Ints
    trips: Floats


class Chains(NamedTuple):
    """The arcs of link `i` are at `start[i] ... start[i + 1]`, in riding order."""

    start: Ints
    arc: Ints
    block: Ints
    cost_on: Floats
    cost_off: Floats


class Network:
    """The links, corridors, blocks and pairs of an instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        block = instance.block
        self.price: Floats = np.bincount(block, instance.price).astype(np.float64)
        self.existing: Flags = np.bincount(block, instance.existing) > 0
        self.buildable: Flags = (np.bincount(block, ~instance.buildable) == 0) & ~self.existing
        if instance.budget is not None:
            self.buildable &= self.price <= instance.budget
        arc_gain = np.maximum(instance.cost_off - instance.cost_on, 0) * self.buildable[block]
        arc_ceiling = np.where(self.existing[block], instance.cost_on, instance.cost_off)

        self.pair_rows = np.flatnonzero((instance.trips > 0) & (instance.origin != instance.destination))
        head, destination = arrival_nodes(instance, instance.head), arrival_nodes(instance, instance.destination)
        origin, destination = instance.origin[self.pair_rows], destination[self.pair_rows]
        terminal = np.zeros(len(instance.node_ids) + instance.first_through, np.bool_)
        terminal[origin] = terminal[destination] = True
        arcs = _without_dead_ends(instance.tail, head, terminal)
        with np.errstate(divide="ignore", invalid="ignore"):
            gain_per_price = np.where(arc_gain > 0, arc_gain / self.price[block], 0)
        successor = _successors(instance.tail[arcs], head[arcs], block[arcs], gain_per_price[arcs], terminal)
        start, members = _follow(successor)
        members = arcs[members]
        self.chains = Chains(start, members, block[members], instance.cost_on[members], instance.cost_off[members])

        ends = (instance.tail[members[start[:-1]]], head[members[start[1:] - 1]], origin, destination)
        self.instance_node = np.unique(np.concatenate(ends))
        self.nodes = len(self.instance_node)
        self.tail, self.head, origin, destination = (np.searchsorted(self.instance_node, end) for end in ends)
        self.pairs = Pairs(origin, destination, instance.trips[self.pair_rows])

        self.link_of_member = np.repeat(np.arange(len(self.tail)), np.diff(start))
        self.gain = self.sum_by_link(arc_gain[members])
        self.floor = self.sum_by_link((arc_ceiling - arc_gain)[members])
        lowest_block = np.minimum.reduceat(self.chains.block, start[:-1])
        _, sample, self.corridor = np.unique(lowest_block, return_index=True, return_inverse=True)
        self.corridor_price = self.sum_by_link(self.price[self.chains.block])[sample]
        self.corridor_of_block = np.zeros(len(self.price), np.int64)
        self.corridor_of_block[self.chains.block] = self.corridor[self.link_of_member]
        self.buildable &= np.bincount(self.chains.block, minlength=len(self.price)) > 0
        self.helps: Flags = self.buildable & (np.bincount(block, arc_gain) > 0)
        self.symmetric = _is_symmetric(instance)

    def sum_by_link(self, member_values: Floats) -> Floats:
        """Add up a value of the chains' arcs for each link."""
        return np.bincount(self.link_of_member, member_values, len(self.tail)).astype(np.float64)

    def with_pairs(self, pairs: Pairs) -> "Network":
        """The same links with other trips between their nodes."""
        other = copy(self)
        other.pairs = pairs
        return other

    def members_of(self, links: Ints) -> tuple[Ints, Ints]:
        """The positions in `chains` of the links' arcs, and how many each link has."""
        sizes = self.chains.start[links + 1] - self.chains.start[links]
        return spans(self.chains.start[links], sizes), sizes

    def merged_pairs(self, *, both_directions: bool) -> Pairs:
        """Each pair once, sorted by destination. With `both_directions`, a pair and its reverse are one."""
        origin, destination, trips = self.pairs
        if both_directions:
            # Heading for the busier end leaves fewer destinations, and the bound does some work for each.
            busy = np.bincount(np.concatenate((origin, destination)), minlength=self.nodes) * self.nodes
            turn = busy[origin] + origin > busy[destination] + destination
            origin, destination = np.where(turn, destination, origin), np.where(turn, origin, destination)
        keys, merged = np.unique(destination * self.nodes + origin, return_inverse=True)
        return Pairs(keys % self.nodes, keys // self.nodes, np.bincount(merged, trips).astype(np.float64))


def arrival_nodes(instance: Instance, nodes: Ints) -> Ints:
    """Send arrivals at a node that routes may not pass through to a twin with no way out."""
    return np.where(nodes < instance.first_through, nodes + len(instance.node_ids), nodes)


def _is_symmetric(instance: Instance) -> bool:
    alone = np.bincount(instance.block)[instance.block] == 1
    if instance.first_through or (alone & (instance.tail != instance.head)).any():
        return False
    sign = np.sign(instance.head - instance.tail)
    return not any(np.bincount(instance.block, sign * cost).any() for cost in (instance.cost_on, instance.cost_off))


def _without_dead_ends(tail: Ints, head: Ints, terminal: Flags) -> Ints:
    nodes = len(terminal)
    edges = np.unique((np.minimum(tail, head) * nodes + np.maximum(tail, head))[tail != head])
    dead = _peel(edges // nodes, edges % nodes, terminal)
    return np.flatnonzero(~dead[tail] & ~dead[head] & (tail != head))


@kernel
def _peel(low: Ints, high: Ints, terminal: Flags) -> Flags:
    """Mark dead ends. `neighbours` holds the sum of a node's live neighbours, so a leaf knows its only one."""
    degree = np.zeros(len(terminal), np.int64)
    neighbours = np.zeros(len(terminal), np.int64)
    for edge in range(len(low)):
        for node, other in ((low[edge], high[edge]), (high[edge], low[edge])):
            degree[node] += 1
            neighbours[node] += other
    dead = np.zeros(len(terminal), np.bool_)
    for first in range(len(terminal)):
        leaf = first
        while degree[leaf] == 1 and not terminal[leaf]:
            dead[leaf], degree[leaf] = True, 0
            stem = neighbours[leaf]
            degree[stem] -= 1
            neighbours[stem] -= leaf
            leaf = stem
    return dead


def _successors(tail: Ints, head: Ints, block: Ints, gain_per_price: Floats, terminal: Flags) -> Ints:
    """For each arc, the arc that must follow it in a chain, or -1."""
    nodes, arcs = len(terminal), np.arange(len(tail))
    arriving, leaving = np.bincount(head, minlength=nodes), np.bincount(tail, minlength=nodes)
    size = np.bincount(block)[block]
    partner = np.where(size == 1, arcs, np.bincount(block, arcs).astype(np.int64)[block] - arcs)
    two_way = (tail[partner] == head) & (head[partner] == tail)
    onward = np.bincount(tail, arcs, nodes).astype(np.int64)[head] - np.where(two_way, partner, 0)
    lanes = 1 + two_way
    passes = ~terminal[head] & (arriving[head] == lanes) & (leaving[head] == lanes) & (size == lanes)
    onward = np.where(passes, onward, arcs)
    passes &= (
        (size[onward] == size)
        & (two_way[onward] == two_way)
        & np.isclose(gain_per_price, gain_per_price[onward], 1e-10, 0)
    )
    junction = np.bincount(head, ~passes, nodes) > 0
    return np.where(junction[head], -1, onward)


@kernel
def _lay_out(successor: Ints, firsts: Ints) -> tuple[Ints, Ints]:
    sizes, members, filled = np.zeros(len(firsts), np.int64), np.empty(len(successor), np.int64), 0
    for link in range(len(firsts)):
        arc = firsts[link]
        while arc >= 0:
            members[filled] = arc
            filled += 1
            sizes[link] += 1
            arc = successor[arc]
    return sizes, members[:filled]


def _follow(successor: Ints) -> tuple[Ints, Ints]:
    follows = np.zeros(len(successor), np.bool_)
    follows[successor[successor >= 0]] = True
    sizes, members = _lay_out(successor, np.flatnonzero(~follows))
    return starts_of(sizes), members
