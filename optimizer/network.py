"""An instance made small for routing: dead ends cut off, and chains of blocks contracted into links.

A *link* is a run of arcs between junctions or trip ends. A *corridor* is the blocks under a link, which its reverse
shares, or a crossing with all its gates. A chain ends wherever the saving for each unit of budget changes, so the lower
bound loses nothing by tolling whole corridors.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from optimizer.arcs import Arcs, arrival_nodes, routed_arcs
from optimizer.chains import Chains, add_savings, join_arcs
from optimizer.compiled import Flags, Floats, Ints, spans
from optimizer.instance import Instance
from optimizer.options import NOTHING, Options


class Pairs(NamedTuple):
    """Trips between nodes."""

    origin: Ints
    destination: Ints
    trips: Floats


class Network:
    """The links, corridors, options and pairs of an instance whose costs are all finite."""

    def __init__(self, instance: Instance) -> None:
        options = Options(instance)
        arcs = routed_arcs(instance, options)
        self.instance = instance
        self.options = options
        self.arcs = arcs
        self.price = options.price
        self.is_plain = options.one_each and options.works == options.blocks
        self.symmetric = _is_symmetric(instance, arcs)

        # What each option saves on each arc.
        option = options.table()[arcs.work]
        is_option = option != NOTHING
        can_build = is_option & options.buildable[option]
        arc_gain = np.where(can_build, np.maximum(arcs.cost_off[:, None] - arcs.cost_on, 0), 0.0)
        saves = np.bincount(option[is_option], arc_gain[is_option], len(self.price)) > 0
        gain_by_kind = self._by_kind(option, arc_gain)

        # The links run between junctions and trip ends.
        self.pair_rows = np.flatnonzero((instance.trips > 0) & (instance.origin != instance.destination))
        origin = instance.origin[self.pair_rows]
        destination = arrival_nodes(instance, instance.destination)[self.pair_rows]
        is_trip_end = np.zeros(arcs.nodes, np.bool_)
        is_trip_end[np.r_[origin, destination]] = True
        self.chains = self._chained(is_trip_end, self._likeness(option, gain_by_kind, saves))
        start = self.chains.start
        members = self.chains.arc

        # The nodes that are left are numbered anew.
        tail = arcs.tail[members[start[:-1]]]
        head = arcs.head[members[start[1:] - 1]]
        is_kept = is_trip_end.copy()
        is_kept[np.r_[tail, head]] = True
        number = np.cumsum(is_kept, dtype=np.int64) - 1
        self.instance_node = np.flatnonzero(is_kept)
        self.nodes = len(self.instance_node)
        self.tail: Ints = number[tail]
        self.head: Ints = number[head]
        self.pairs = Pairs(number[origin], number[destination], instance.trips[self.pair_rows])

        # The most that building can save on each link, and its cost then.
        self.link_of_member = np.repeat(np.arange(len(self.tail)), np.diff(start))
        best_gain = arc_gain.max(axis=1)
        self.gain = self.sum_by_link(best_gain[members])
        self.gain_by_kind = np.column_stack([self.sum_by_link(gain[members]) for gain in gain_by_kind.T])
        self.floor = self.sum_by_link((arcs.cost_off - best_gain)[members])

        # Links over the same works are one corridor.
        lowest_work = np.minimum.reduceat(self.chains.work, start[:-1])
        _, first_link, self.corridor = np.unique(lowest_work, return_index=True, return_inverse=True)
        self.corridors = len(first_link)
        self.corridor_price = self.sum_by_link(self.price[options.first[self.chains.work]])[first_link]
        self.corridor_of_option = self.of_options(self.corridor)

        is_on_a_link = np.bincount(self.chains.work, minlength=options.works) > 0
        self.buildable: Flags = options.buildable & is_on_a_link[options.work]
        self.helps: Flags = self.buildable & saves

    def _by_kind(self, option: Ints, values: Floats) -> Floats:
        """A table of arcs by their options, as one of arcs by treatments."""
        table = np.zeros((len(option), self.instance.cost_by_kind.shape[1]))
        arc, place = np.nonzero(option != NOTHING)
        table[arc, self.options.kind[option[arc, place]]] = values[arc, place]
        return table

    def _likeness(self, option: Ints, gain: Floats, saves: Flags) -> Floats:
        """A row for each arc, the same for arcs whose gains and prices are in proportion. NaN is like no other."""
        price = self._by_kind(option, np.where(saves, self.price, 0.0)[option])
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.is_plain:
                gain_per_price: Floats = np.where(gain > 0, gain / price, 0).max(axis=1, keepdims=True)
                return gain_per_price
            both = np.column_stack((gain, price))
            likeness: Floats = np.where(both > 0, both / price.sum(axis=1, keepdims=True), 0)

        gates = slice(len(self.instance.tail), None)
        likeness[np.isinf(likeness)] = np.nan
        likeness[gates] = np.nan
        return likeness

    def _chained(self, is_trip_end: Flags, likeness: Floats) -> Chains:
        arcs = self.arcs
        start, members = join_arcs(arcs, is_trip_end, likeness)
        return Chains(
            start=start,
            arc=members,
            work=arcs.work[members],
            cost_on=arcs.cost_on[members],
            cost_off=arcs.cost_off[members],
            heft=_untreated_costs(self.instance, arcs)[members],
            first_option=self.options.first,
        )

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
            pairs_at = np.bincount(np.r_[origin, destination], minlength=self.nodes)
            busyness = pairs_at * self.nodes + np.arange(self.nodes)
            is_turned = busyness[origin] > busyness[destination]
            origin, destination = np.where(is_turned, (destination, origin), (origin, destination))

        keys, merged = np.unique(destination * self.nodes + origin, return_inverse=True)
        return Pairs(keys % self.nodes, keys // self.nodes, np.bincount(merged, trips).astype(np.float64))


def _untreated_costs(instance: Instance, arcs: Arcs) -> Floats:
    """Each arc's cost with no cycleway, even where one exists."""
    costs: Floats = np.r_[instance.cost_off, arcs.cost_off[len(instance.tail) :]]
    return costs


def _is_symmetric(instance: Instance, arcs: Arcs) -> bool:
    """Whether every arc has a reverse that costs the same under any plan."""
    has_no_reverse = np.bincount(instance.block)[instance.block] == 1
    if instance.first_through or (has_no_reverse & (instance.tail != instance.head)).any():
        return False

    # The costs of an edge's two arcs cancel if they are equal.
    sign = np.sign(arcs.head - arcs.tail)
    all_costs = (_untreated_costs(instance, arcs), arcs.cost_off, *arcs.cost_on.T)
    return not any(np.bincount(arcs.edge, sign * cost).any() for cost in all_costs)
