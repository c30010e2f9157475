"""An instance made small for routing: dead ends cut off, and chains of blocks contracted into links.

A *link* is a run of arcs between junctions or trip ends. A *corridor* is the blocks under a link, which its reverse
shares, or a crossing with all its gates. A chain ends wherever the saving for each unit of budget changes, so the lower
bound loses nothing by tolling whole corridors.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from optimizer.arcs import Arcs, arrival_nodes, routed_arcs
from optimizer.compiled import Flags, Floats, Ints, kernel, spans, starts_of
from optimizer.instance import Instance
from optimizer.options import Options


class Pairs(NamedTuple):
    """Trips between nodes."""

    origin: Ints
    destination: Ints
    trips: Floats


class Chains(NamedTuple):
    """The arcs of link `i` are at `start[i] ... start[i + 1]`, in riding order.

    `cost_on` has a column for each option of the arc's `work`, and those begin at `first_option[work]`. `heft` is the
    cost with no cycleway, by which a link's arcs share what belongs to them all.
    """

    start: Ints
    arc: Ints
    work: Ints
    cost_on: Floats
    cost_off: Floats
    heft: Floats
    first_option: Ints


class Network:
    """The links, corridors, options and pairs of an instance whose costs are all finite."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.options = options = Options(instance)
        self.arcs = arcs = routed_arcs(instance, options)
        self.price = options.price
        self.is_plain = options.one_each and options.works == options.blocks
        self.symmetric = _is_symmetric(instance, arcs)

        option = options.table()[arcs.work]
        arc_gain = np.maximum(arcs.cost_off[:, None] - arcs.cost_on, 0) * ((option >= 0) & options.buildable[option])
        saves = np.bincount(option[option >= 0], arc_gain[option >= 0], len(self.price)) > 0
        gain_by_kind = self._by_kind(option, arc_gain)

        self.pair_rows = np.flatnonzero((instance.trips > 0) & (instance.origin != instance.destination))
        origin = instance.origin[self.pair_rows]
        destination = arrival_nodes(instance, instance.destination)[self.pair_rows]
        terminal = np.zeros(arcs.nodes, np.bool_)
        terminal[origin] = terminal[destination] = True
        self.chains = self._chained(terminal, self._likeness(option, gain_by_kind, saves))
        start, members = self.chains.start, self.chains.arc

        ends = (arcs.tail[members[start[:-1]]], arcs.head[members[start[1:] - 1]], origin, destination)
        self.instance_node = np.unique(np.concatenate(ends))
        self.nodes = len(self.instance_node)
        self.tail, self.head, origin, destination = (np.searchsorted(self.instance_node, end) for end in ends)
        self.pairs = Pairs(origin, destination, instance.trips[self.pair_rows])

        self.link_of_member = np.repeat(np.arange(len(self.tail)), np.diff(start))
        best_gain = arc_gain.max(axis=1)
        self.gain = self.sum_by_link(best_gain[members])
        self.gain_by_kind = np.column_stack([self.sum_by_link(gain[members]) for gain in gain_by_kind.T])
        self.floor = self.sum_by_link((arcs.cost_off - best_gain)[members])

        lowest_work = np.minimum.reduceat(self.chains.work, start[:-1])
        _, sample, self.corridor = np.unique(lowest_work, return_index=True, return_inverse=True)
        self.corridors = len(sample)
        self.corridor_price = self.sum_by_link(self.price[options.first[self.chains.work]])[sample]
        self.corridor_of_option = self.of_options(self.corridor)
        routed = np.bincount(self.chains.work, minlength=options.works) > 0
        self.buildable: Flags = options.buildable & routed[options.work]
        self.helps: Flags = self.buildable & saves

    def _by_kind(self, option: Ints, values: Floats) -> Floats:
        """A table of arcs by their options, as one of arcs by treatments."""
        table = np.zeros((len(option), self.instance.cost_by_kind.shape[1]))
        arc, place = np.nonzero(option >= 0)
        table[arc, self.options.kind[option[arc, place]]] = values[arc, place]
        return table

    def _likeness(self, option: Ints, gain: Floats, saves: Flags) -> Floats:
        """A row for each arc, the same for arcs whose gains and prices are in proportion. NaN is like no other."""
        price = self._by_kind(option, (self.price * saves)[option])
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.is_plain:
                gain_per_price: Floats = np.where(gain > 0, gain / price, 0).max(axis=1, keepdims=True)
                return gain_per_price
            both = np.column_stack((gain, price))
            likeness: Floats = np.where(both > 0, both / price.sum(axis=1, keepdims=True), 0)
        likeness[np.isinf(likeness)] = np.nan
        likeness[len(self.instance.tail) :] = np.nan
        return likeness

    def _chained(self, terminal: Flags, likeness: Floats) -> Chains:
        arcs = self.arcs
        live = _without_dead_ends(arcs.tail, arcs.head, terminal)
        start, members = _follow(
            _successors(arcs.tail[live], arcs.head[live], arcs.edge[live], likeness[live], terminal)
        )
        members = live[members]
        heft = np.r_[self.instance.cost_off, arcs.cost_off[len(self.instance.tail) :]]
        costs = arcs.cost_on[members], arcs.cost_off[members], heft[members]
        return Chains(start, members, arcs.work[members], *costs, self.options.first)

    def of_options(self, link_values: Ints) -> Ints:
        """For each option, the value of a link on which its work lies."""
        values = np.zeros(self.options.works, np.int64)
        values[self.chains.work] = link_values[self.link_of_member]
        return values[self.options.work]

    def savings(self, flow: Floats, *, harm: bool = True) -> Floats:
        """What each option saves these flows on the links. Without `harm`, an arc that it makes dearer counts as 0."""
        value = np.zeros(len(self.price))
        add_savings(self.chains, flow, -np.inf if harm else 0.0, value)
        return value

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


@kernel
def add_savings(chains: Chains, flow: Floats, least_saving: float, value: Floats) -> None:
    """Add to each option's value what it saves the flows."""
    for link in range(len(flow)):
        if flow[link] > 0:
            for member in range(chains.start[link], chains.start[link + 1]):
                first = chains.first_option[chains.work[member]]
                for place in range(chains.first_option[chains.work[member] + 1] - first):
                    saving = max(chains.cost_off[member] - chains.cost_on[member, place], least_saving)
                    value[first + place] += flow[link] * saving


def _is_symmetric(instance: Instance, arcs: Arcs) -> bool:
    alone = np.bincount(instance.block)[instance.block] == 1
    if instance.first_through or (alone & (instance.tail != instance.head)).any():
        return False
    sign = np.sign(arcs.head - arcs.tail)
    untreated = np.r_[instance.cost_off, arcs.cost_off[len(instance.tail) :]]
    return not any(np.bincount(arcs.edge, sign * cost).any() for cost in (untreated, arcs.cost_off, *arcs.cost_on.T))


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


def _successors(tail: Ints, head: Ints, edge: Ints, likeness: Floats, terminal: Flags) -> Ints:
    """For each arc, the arc that must follow it in a chain, or -1."""
    nodes, arcs = len(terminal), np.arange(len(tail))
    arriving, leaving = np.bincount(head, minlength=nodes), np.bincount(tail, minlength=nodes)
    size = np.bincount(edge)[edge]
    partner = np.where(size == 1, arcs, np.bincount(edge, arcs).astype(np.int64)[edge] - arcs)
    two_way = (tail[partner] == head) & (head[partner] == tail)
    onward = np.bincount(tail, arcs, nodes).astype(np.int64)[head] - np.where(two_way, partner, 0)
    lanes = 1 + two_way
    passes = ~terminal[head] & (arriving[head] == lanes) & (leaving[head] == lanes) & (size == lanes)
    onward = np.where(passes, onward, arcs)
    passes &= (
        (size[onward] == size)
        & (two_way[onward] == two_way)
        & np.isclose(likeness, likeness[onward], 1e-10, 0).all(axis=1)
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
