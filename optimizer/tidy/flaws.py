"""The isolated short sections of a plan, which the code calls its *flaws*. A plan with none is *tidy*.

A *piece* is a connected set of cycleways, new and existing together. There are three kinds of flaw: a piece shorter
than the least length, a short dead end off a junction of cycleways, and a very short run of new blocks that closes no
gap in the existing cycleways. A block whose treatment may stand alone is exempt.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats, Ints, inner_kernel, kernel
from optimizer.network import Network

# Dead ends and runs are short under these shares of the least length.
DEAD_END_SHARE = 0.4
RUN_SHARE = 0.15
SHORT_PIECE, SHORT_DEAD_END, SHORT_RUN = range(3)
KINDS_OF_FLAW = 3
TIDY = -1
NO_NODE = -1
NO_BLOCK = -1
# How many cycleways meet where one ends, and where one merely goes on.
AT_DEAD_END = 1
ON_THE_WAY = 2


class Streets(NamedTuple):
    """The blocks at node `n` are `block_at[start[n] ... start[n + 1]]`.

    The rest describes what exists: each node's count of cycleways, a node that stands for its piece, and at that node
    the piece's length.
    """

    ends: Ints
    length: Floats
    start: Ints
    block_at: Ints
    existing: Flags
    old_degree: Ints
    old_piece: Ints
    old_length: Floats
    least_length: float


class Flaws(NamedTuple):
    """For each new block in turn, the number of its flaw or TIDY, and the length that the flaw lacks."""

    number: Ints
    missing: Floats


def streets_of(network: Network, least_length: float) -> Streets:
    """The blocks of a network, without their directions."""
    instance = network.instance
    nodes = len(instance.node_ids)
    _, arc = np.unique(instance.block, return_index=True)
    ends = np.column_stack((instance.tail[arc], instance.head[arc]))
    length = instance.length[arc]
    order = np.argsort(ends.ravel(), kind="stable")

    existing = network.options.existing[: len(arc)]
    graph = sparse.coo_array((np.ones(existing.sum()), tuple(ends[existing].T)), shape=(nodes, nodes))
    _, piece = sparse.csgraph.connected_components(graph, directed=False)
    _, first_node_of_piece = np.unique(piece, return_index=True)
    old_piece = first_node_of_piece[piece]
    return Streets(
        ends=ends,
        length=length,
        start=np.searchsorted(ends.ravel()[order], np.arange(nodes + 1)),
        block_at=order // 2,
        existing=existing,
        old_degree=np.bincount(ends[existing].ravel(), minlength=nodes),
        old_piece=old_piece,
        old_length=np.bincount(old_piece[ends[:, 0]], length * existing, nodes).astype(np.float64),
        least_length=least_length * (1 - 1e-9),
    )


@kernel
def find_flaws(streets: Streets, kind: int, new: Flags, exempt: Flags, blocks: Ints) -> Flaws:
    """The flaws of one kind. `blocks` lists those that are `new`."""
    flaws = Flaws(np.full(len(blocks), TIDY), np.zeros(len(blocks)))
    if kind == SHORT_PIECE:
        _find_short_pieces(streets, blocks, flaws)
    elif kind == SHORT_DEAD_END:
        _find_short_dead_ends(streets, new, exempt, blocks, flaws)
    else:
        _find_short_runs(streets, blocks, flaws)

    for place, block in enumerate(blocks):
        if exempt[block]:
            flaws.number[place] = TIDY
    return flaws


@kernel
def remove_flaws(streets: Streets, new: Flags, exempt: Flags) -> None:
    """Take blocks out of `new` until it is tidy."""
    changed = True
    while changed:
        changed = False
        for kind in range(KINDS_OF_FLAW):
            blocks = np.flatnonzero(new)
            number = find_flaws(streets, kind, new, exempt, blocks).number
            for place, block in enumerate(blocks):
                if number[place] != TIDY:
                    new[block] = False
                    changed = True


@kernel
def degrees(streets: Streets, blocks: Ints) -> Ints:
    """How many cycleways meet at each node, with these new ones."""
    degree = streets.old_degree.copy()
    for block in blocks:
        degree[streets.ends[block, 0]] += 1
        degree[streets.ends[block, 1]] += 1
    return degree


@inner_kernel
def other_end(streets: Streets, block: int, node: int) -> int:
    """Where a block leads from one of its ends."""
    end: int = streets.ends[block, 0] + streets.ends[block, 1] - node
    return end


@inner_kernel
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@inner_kernel
def _join(streets: Streets, blocks: Ints, parent: Ints, length: Floats) -> None:
    """Merge the sets that these blocks connect. `length` adds up at each set's root."""
    for block in blocks:
        one = _root(parent, streets.ends[block, 0])
        other = _root(parent, streets.ends[block, 1])
        if one != other:
            parent[other] = one
            length[one] += length[other]
        length[one] += streets.length[block]


@kernel
def _find_short_pieces(streets: Streets, blocks: Ints, flaws: Flaws) -> None:
    parent = streets.old_piece.copy()
    length = streets.old_length.copy()
    _join(streets, blocks, parent, length)
    for place, block in enumerate(blocks):
        piece = _root(parent, streets.ends[block, 0])
        if length[piece] < streets.least_length:
            flaws.number[place] = piece
            flaws.missing[place] = streets.least_length - length[piece]


@kernel
def _find_short_runs(streets: Streets, blocks: Ints, flaws: Flaws) -> None:
    """A run closes a gap if it joins two existing pieces, or an existing dead end to anything that exists."""
    nodes = len(streets.old_degree)
    parent = np.arange(nodes)
    length = np.zeros(nodes)
    _join(streets, blocks, parent, length)

    first_touch = np.full(nodes, NO_NODE, np.int32)
    closes_gap = np.zeros(nodes, np.bool_)
    for block in blocks:
        for node in streets.ends[block]:
            if streets.old_degree[node]:
                run = _root(parent, node)
                first = first_touch[run]
                if first == NO_NODE:
                    first_touch[run] = node
                elif first != node:
                    at_dead_end = min(streets.old_degree[node], streets.old_degree[first]) == AT_DEAD_END
                    closes_gap[run] |= at_dead_end or streets.old_piece[node] != streets.old_piece[first]

    least = RUN_SHARE * streets.least_length
    for place, block in enumerate(blocks):
        run = _root(parent, streets.ends[block, 0])
        if length[run] < least and not closes_gap[run]:
            flaws.number[place] = run
            flaws.missing[place] = least - length[run]


@kernel
def _find_short_dead_ends(streets: Streets, new: Flags, exempt: Flags, blocks: Ints, flaws: Flaws) -> None:
    """The shortest at each junction. Once that is gone, another may be the way on."""
    degree = degrees(streets, blocks)
    least = DEAD_END_SHARE * streets.least_length
    shortest = np.full(len(degree), least)
    tip_of_shortest = np.full(len(degree), NO_NODE)
    junctions = []
    for block in blocks:
        for tip in streets.ends[block]:
            if degree[tip] == AT_DEAD_END:
                junction, length = _follow_dead_end(streets, new, exempt, degree, tip)
                if junction != NO_NODE and length < shortest[junction]:
                    shortest[junction] = length
                    tip_of_shortest[junction] = tip
                    junctions.append(junction)

    for junction in junctions:
        node = int(tip_of_shortest[junction])
        block = NO_BLOCK
        while node != junction:
            block = _onward(streets, new, node, block)
            place = np.searchsorted(blocks, block)
            flaws.number[place] = junction
            flaws.missing[place] = least - shortest[junction]
            node = other_end(streets, block, node)


@inner_kernel
def _follow_dead_end(streets: Streets, new: Flags, exempt: Flags, degree: Ints, tip: int) -> tuple[int, float]:
    """The junction that a short dead end of removable blocks leads to, or NO_NODE; and its length."""
    node = tip
    block = NO_BLOCK
    length = 0.0
    while block == NO_BLOCK or degree[node] == ON_THE_WAY:
        block = _onward(streets, new, node, block)
        if block == NO_BLOCK or exempt[block] or length >= DEAD_END_SHARE * streets.least_length:
            return NO_NODE, length
        length += streets.length[block]
        node = other_end(streets, block, node)
    return (node if degree[node] > ON_THE_WAY else NO_NODE), length


@inner_kernel
def _onward(streets: Streets, new: Flags, node: int, came_by: int) -> int:
    for place in range(streets.start[node], streets.start[node + 1]):
        block: int = streets.block_at[place]
        if new[block] and block != came_by:
            return block
    return NO_BLOCK
