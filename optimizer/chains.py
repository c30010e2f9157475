"""Cuts off a graph's dead ends, and joins its arcs into chains that have no junction inside."""

from typing import NamedTuple

import numpy as np

from optimizer.arcs import Arcs
from optimizer.compiled import Flags, Floats, Ints, kernel, starts_of

_NO_ARC = -1
# Two arcs are alike if their rows of `likeness` agree to this share.
_ALIKE = 1e-10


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


def join_arcs(arcs: Arcs, is_trip_end: Flags, likeness: Floats) -> tuple[Ints, Ints]:
    """Where each chain starts, and the arcs of all chains. A chain ends at a trip end, and where `likeness` changes."""
    live = _without_dead_ends(arcs.tail, arcs.head, is_trip_end)
    successor = _successors(arcs.tail[live], arcs.head[live], arcs.edge[live], likeness[live], is_trip_end)

    follows_another = np.zeros(len(successor), np.bool_)
    follows_another[successor[successor != _NO_ARC]] = True
    sizes, members = _lay_out(successor, np.flatnonzero(~follows_another))
    return starts_of(sizes), live[members]


@kernel
def link_costs(chains: Chains, fraction: Floats) -> Floats:
    """Each link's cost, with this fraction of each option built."""
    cost = np.zeros(len(chains.start) - 1)
    for link in range(len(cost)):
        for member in range(chains.start[link], chains.start[link + 1]):
            first = chains.first_option[chains.work[member]]
            untreated = 1.0
            treated_cost = 0.0
            for place in range(chains.first_option[chains.work[member] + 1] - first):
                untreated -= fraction[first + place]
                treated_cost += fraction[first + place] * chains.cost_on[member, place]
            cost[link] += treated_cost + max(untreated, 0.0) * chains.cost_off[member]
    return cost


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


def _without_dead_ends(tail: Ints, head: Ints, is_trip_end: Flags) -> Ints:
    """The arcs that are neither loops nor in a dead end without trips."""
    nodes = len(is_trip_end)
    is_loop = tail == head
    edge_keys = np.minimum(tail, head) * nodes + np.maximum(tail, head)
    low, high = np.divmod(np.unique(edge_keys[~is_loop]), nodes)

    is_dead = _peel(low, high, is_trip_end)
    return np.flatnonzero(~is_dead[tail] & ~is_dead[head] & ~is_loop)


@kernel
def _peel(low: Ints, high: Ints, is_trip_end: Flags) -> Flags:
    """Mark dead ends. `neighbour_sum` adds up a node's live neighbours, so for a leaf it is its only one."""
    nodes = len(is_trip_end)
    degree = np.zeros(nodes, np.int64)
    neighbour_sum = np.zeros(nodes, np.int64)
    for edge in range(len(low)):
        for node, other in ((low[edge], high[edge]), (high[edge], low[edge])):
            degree[node] += 1
            neighbour_sum[node] += other

    is_dead = np.zeros(nodes, np.bool_)
    for first in range(nodes):
        leaf = first
        while degree[leaf] == 1 and not is_trip_end[leaf]:
            is_dead[leaf] = True
            degree[leaf] = 0
            stem = neighbour_sum[leaf]
            degree[stem] -= 1
            neighbour_sum[stem] -= leaf
            leaf = stem
    return is_dead


def _successors(tail: Ints, head: Ints, edge: Ints, likeness: Floats, is_trip_end: Flags) -> Ints:
    """For each arc, the arc that must follow it in a chain, if there is one."""
    nodes = len(is_trip_end)
    arcs = np.arange(len(tail))

    # Of two numbers, one is their sum less the other. That finds an arc's partner on its edge, and the way onward.
    arcs_on_edge = np.bincount(edge)[edge]
    sum_on_edge = np.bincount(edge, arcs).astype(np.int64)[edge]
    partner = np.where(arcs_on_edge == 1, arcs, sum_on_edge - arcs)
    two_way = (tail[partner] == head) & (head[partner] == tail)
    sum_leaving_head = np.bincount(tail, arcs, nodes).astype(np.int64)[head]

    directions = np.where(two_way, 2, 1)
    arriving = np.bincount(head, minlength=nodes)[head]
    leaving = np.bincount(tail, minlength=nodes)[head]
    has_one_way_on = (arriving == directions) & (leaving == directions) & (arcs_on_edge == directions)
    may_go_on = has_one_way_on & ~is_trip_end[head]
    onward = np.where(may_go_on, sum_leaving_head - np.where(two_way, partner, 0), arcs)

    same_shape = (arcs_on_edge[onward] == arcs_on_edge) & (two_way[onward] == two_way)
    is_alike = np.isclose(likeness, likeness[onward], _ALIKE, 0).all(axis=1)
    is_junction = np.bincount(head, ~(may_go_on & same_shape & is_alike), nodes) > 0
    return np.where(is_junction[head], _NO_ARC, onward)


@kernel
def _lay_out(successor: Ints, firsts: Ints) -> tuple[Ints, Ints]:
    """The size of the chain from each of `firsts`, and the arcs of all those chains."""
    sizes = np.zeros(len(firsts), np.int64)
    members = np.empty(len(successor), np.int64)
    filled = 0
    for link in range(len(firsts)):
        arc = firsts[link]
        while arc != _NO_ARC:
            members[filled] = arc
            filled += 1
            sizes[link] += 1
            arc = successor[arc]
    return sizes, members[:filled]
