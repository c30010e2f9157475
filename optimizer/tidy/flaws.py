"""What makes a plan untidy.

A *piece* is a connected set of cycleways, new and existing together. A *stub* is a short dead end off a junction of
cycleways. A *patch* is a very short run of new blocks that closes no gap in the existing cycleways. A tidy plan has no
new block in a piece shorter than the least length, nor in a stub or a patch, unless its treatment may stand alone.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats, Ints, kernel
from optimizer.network import Network

# Stubs and patches are under these shares of the least length.
STUB_SHARE, PATCH_SHARE = 0.4, 0.15
SHORT_PIECE, STUB, PATCH = range(3)
TIDY = -1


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
    instance, nodes = network.instance, len(network.instance.node_ids)
    arc = np.unique(instance.block, return_index=True)[1]
    ends, length = np.column_stack((instance.tail[arc], instance.head[arc])), instance.length[arc]
    order = np.argsort(ends.ravel(), kind="stable")

    existing = network.options.existing[: len(arc)]
    graph = sparse.coo_array((np.ones(existing.sum()), tuple(ends[existing].T)), shape=(nodes, nodes))
    label = sparse.csgraph.connected_components(graph, directed=False)[1]
    old_piece = np.unique(label, return_index=True)[1][label]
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
    elif kind == STUB:
        _find_stubs(streets, new, exempt, blocks, flaws)
    else:
        _find_patches(streets, blocks, flaws)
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
        for kind in range(3):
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


@kernel
def other_end(streets: Streets, block: int, node: int) -> int:
    """Where a block leads from one of its ends."""
    end: int = streets.ends[block, 0] + streets.ends[block, 1] - node
    return end


@kernel
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _join(streets: Streets, blocks: Ints, parent: Ints, length: Floats) -> None:
    """Merge the sets that these blocks connect. `length` adds up at each set's root."""
    for block in blocks:
        one, other = _root(parent, streets.ends[block, 0]), _root(parent, streets.ends[block, 1])
        if one != other:
            parent[other] = one
            length[one] += length[other]
        length[one] += streets.length[block]


@kernel
def _find_short_pieces(streets: Streets, blocks: Ints, flaws: Flaws) -> None:
    parent, length = streets.old_piece.copy(), streets.old_length.copy()
    _join(streets, blocks, parent, length)
    for place, block in enumerate(blocks):
        piece = _root(parent, streets.ends[block, 0])
        if length[piece] < streets.least_length:
            flaws.number[place] = piece
            flaws.missing[place] = streets.least_length - length[piece]


@kernel
def _find_patches(streets: Streets, blocks: Ints, flaws: Flaws) -> None:
    """A run closes a gap if it joins two existing pieces, or an existing dead end to anything that exists."""
    nodes = len(streets.old_degree)
    parent, length = np.arange(nodes), np.zeros(nodes)
    _join(streets, blocks, parent, length)

    first_touch, closes_gap = np.full(nodes, -1, np.int32), np.zeros(nodes, np.bool_)
    for block in blocks:
        for node in streets.ends[block]:
            if streets.old_degree[node]:
                run = _root(parent, node)
                first = first_touch[run]
                if first < 0:
                    first_touch[run] = node
                elif first != node:
                    at_dead_end = min(streets.old_degree[node], streets.old_degree[first]) == 1
                    closes_gap[run] |= at_dead_end or streets.old_piece[node] != streets.old_piece[first]

    least = PATCH_SHARE * streets.least_length
    for place, block in enumerate(blocks):
        run = _root(parent, streets.ends[block, 0])
        if length[run] < least and not closes_gap[run]:
            flaws.number[place] = run
            flaws.missing[place] = least - length[run]


@kernel
def _find_stubs(streets: Streets, new: Flags, exempt: Flags, blocks: Ints, flaws: Flaws) -> None:
    """The shortest stub at each junction. Once that is gone, another may be the way on."""
    degree, least = degrees(streets, blocks), STUB_SHARE * streets.least_length
    shortest, its_tip = np.full(len(degree), least), np.full(len(degree), -1)
    junctions = [0][:0]
    for block in blocks:
        for tip in streets.ends[block]:
            if degree[tip] == 1:
                junction, length = _branch(streets, new, exempt, degree, tip)
                if junction >= 0 and length < shortest[junction]:
                    shortest[junction], its_tip[junction] = length, tip
                    junctions.append(junction)

    for junction in junctions:
        node, block = int(its_tip[junction]), -1
        while node != junction:
            block = _onward(streets, new, node, block)
            place = np.searchsorted(blocks, block)
            flaws.number[place] = junction
            flaws.missing[place] = least - shortest[junction]
            node = other_end(streets, block, node)


@kernel
def _branch(streets: Streets, new: Flags, exempt: Flags, degree: Ints, tip: int) -> tuple[int, float]:
    """The junction that a dead end of removable blocks leads to, or -1; and its length."""
    node, block, length = tip, -1, 0.0
    while block < 0 or degree[node] == 2:  # noqa: PLR2004
        block = _onward(streets, new, node, block)
        if block < 0 or exempt[block] or length >= STUB_SHARE * streets.least_length:
            return -1, length
        length += streets.length[block]
        node = other_end(streets, block, node)
    return (node if degree[node] > 2 else -1), length  # noqa: PLR2004


@kernel
def _onward(streets: Streets, new: Flags, node: int, came_by: int) -> int:
    for place in range(streets.start[node], streets.start[node + 1]):
        block: int = streets.block_at[place]
        if new[block] and block != came_by:
            return block
    return -1
