"""The shape of a customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016).

Nodes are ranked by nested dissection and eliminated from the lowest up. Each cheapest route then climbs over
*shortcuts* to a common ancestor of its two ends in the elimination tree, and descends. The shape does not depend on
costs, so it is made once and serves every plan.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import Ints, kernel, starts_of
from optimizer.errors import InstanceError

MAX_SHORTCUTS = 100_000_000
# Starting on a shortcut costs as much as this many of its triangles.
SHORTCUT_OVERHEAD = 12


class Hierarchy(NamedTuple):
    """Everything but `rank` knows nodes by their rank. Each `*_start` says where a node's entries begin.

    Shortcuts and arcs are sorted by lower end. Indices are unsigned, which spares the kernels a sign test.
    """

    rank: Ints
    parent: Ints
    depth: Ints
    preorder: Ints
    up_start: Ints
    lower: Ints
    upper: Ints
    upper_depth: Ints
    down_start: Ints
    down_shortcut: Ints
    arc_start: Ints
    arc: Ints
    arc_shortcut: Ints
    arc_descends: Ints


def build_hierarchy(nodes: int, tail: Ints, head: Ints) -> Hierarchy:
    """The hierarchy of a directed graph. Loops are left out."""
    proper = tail != head
    rank = _dissection_ranks(nodes, tail[proper], head[proper])
    low, high = np.minimum(rank[tail], rank[head]), np.maximum(rank[tail], rank[head])
    upward = sparse.csr_array((np.ones(proper.sum()), (low[proper], high[proper])), shape=(nodes, nodes))
    parent, up_start, upper = _eliminate(upward.indptr.astype(np.int64), upward.indices.astype(np.int64))
    if up_start[-1] > MAX_SHORTCUTS:
        raise InstanceError("This graph is too densely connected to route: it is not like a street network.")
    lower = np.repeat(np.arange(nodes), np.diff(up_start))
    keys = np.sort(lower * nodes + upper)
    upper = keys % max(nodes, 1)
    depth, arc = _depths(parent), np.flatnonzero(proper)[np.argsort(low[proper], kind="stable")]
    return Hierarchy(
        rank=rank,
        parent=parent.astype(np.int32),
        depth=depth.astype(np.uint32),
        preorder=_preorder(parent),
        up_start=up_start.astype(np.uint32),
        lower=lower.astype(np.uint32),
        upper=upper.astype(np.uint32),
        upper_depth=depth[upper].astype(np.uint32),
        down_start=starts_of(np.bincount(upper, minlength=nodes)).astype(np.uint32),
        down_shortcut=np.argsort(upper, kind="stable").astype(np.uint32),
        arc_start=starts_of(np.bincount(low[arc], minlength=nodes)).astype(np.uint32),
        arc=arc.astype(np.uint32),
        arc_shortcut=np.searchsorted(keys, (low * nodes + high)[arc]).astype(np.uint32),
        arc_descends=(rank[tail] > rank[head])[arc].astype(np.uint32),
    )


def independent_waves(hierarchy: Hierarchy, threads: int) -> list[list[Ints]]:
    """The nodes in waves of groups. A group needs only earlier waves, so the groups of a wave can run at once."""
    nodes = len(hierarchy.parent)
    if threads == 1:
        return [[np.arange(nodes)]]
    ends = hierarchy.up_start[1:][hierarchy.lower].astype(np.int64)
    triangles = np.bincount(hierarchy.upper, ends - np.arange(len(ends)) + SHORTCUT_OVERHEAD, nodes)
    waves: list[list[Ints]] = []
    left = np.ones(nodes, np.bool_)
    for _ in range(2):
        subtree = _subtrees(hierarchy.parent, triangles * left, float((triangles * left).sum()) / threads)
        work = np.bincount(subtree[subtree >= 0], (triangles * left)[subtree >= 0], nodes)
        load, group = np.zeros(threads), np.zeros(nodes, np.int64)
        for root in np.argsort(-work)[: np.count_nonzero(work)]:
            group[root] = load.argmin()
            load[group[root]] += work[root]
        ready = left & (subtree >= 0) & load.any()
        waves.append([np.flatnonzero(ready & (group[subtree] == thread)) for thread in np.flatnonzero(load)])
        left &= ~ready
    return [*waves, [np.flatnonzero(left)]]


def _dissection_ranks(nodes: int, tail: Ints, head: Ints) -> Ints:
    if not len(tail):
        return np.arange(nodes)
    graph = sparse.csr_array((np.ones(2 * len(tail)), (np.r_[tail, head], np.r_[head, tail])), shape=(nodes, nodes))
    try:
        import pymetis  # noqa: PLC0415
    except ImportError:
        # METIS has no wheel for some machines. A minimum-degree order gives the same routes, more slowly.
        dominant = sparse.diags_array(graph.sum(axis=1) + 1) - graph
        return np.array(
            sparse.linalg.splu(dominant.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).perm_c, np.int64
        )
    index = pymetis.zero_copy_dtype()
    _, rank = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index)))
    return np.array(rank, np.int64)


@kernel
def _eliminate(start: Ints, neighbour: Ints) -> tuple[Ints, Ints, Ints]:
    """A node's upper neighbours are its own and those of its children; the lowest of them is its parent."""
    nodes = len(start) - 1
    parent, child, sibling, seen = np.full(nodes, -1), np.full(nodes, -1), np.full(nodes, -1), np.full(nodes, -1)
    up_start, upper, filled = np.zeros(nodes + 1, np.int64), np.empty(4 * nodes, np.int64), 0
    for node in range(nodes):
        if filled + nodes > len(upper):
            upper = np.concatenate((upper, upper))
        seen[node] = node
        candidates, next_child = neighbour[start[node] : start[node + 1]], child[node]
        while filled <= MAX_SHORTCUTS:
            for other in candidates:
                if seen[other] != node:
                    seen[other], upper[filled] = node, other
                    filled += 1
                    if parent[node] < 0 or other < parent[node]:
                        parent[node] = other
            if next_child < 0:
                break
            candidates, next_child = upper[up_start[next_child] : up_start[next_child + 1]], sibling[next_child]
        up_start[node + 1] = filled
        if parent[node] >= 0:
            sibling[node], child[parent[node]] = child[parent[node]], node
    return parent, up_start, upper[:filled]


@kernel
def _depths(parent: Ints) -> Ints:
    depth = np.zeros(len(parent), np.int64)
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] >= 0:
            depth[node] = depth[parent[node]] + 1
    return depth


@kernel
def _preorder(parent: Ints) -> Ints:
    """Each node's turn in a depth-first walk of the elimination tree."""
    size, turn, roots = np.ones(len(parent), np.int64), np.zeros(len(parent), np.int64), 0
    for node in range(len(parent)):
        if parent[node] >= 0:
            size[parent[node]] += size[node]
    following = np.zeros(len(parent), np.int64)
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] < 0:
            turn[node], roots = roots, roots + size[node]
        else:
            turn[node] = following[parent[node]]
            following[parent[node]] += size[node]
        following[node] = turn[node] + 1
    return turn


@kernel
def _subtrees(parent: Ints, work: Ints, most: float) -> Ints:
    """For each node, the root of the largest subtree around it whose work is at most `most`, or -1."""
    below = work.copy()
    for node in range(len(parent)):
        if parent[node] >= 0:
            below[parent[node]] += below[node]
    root = np.full(len(parent), -1)
    for node in range(len(parent) - 1, -1, -1):
        if below[node] <= most:
            root[node] = root[parent[node]] if parent[node] >= 0 and root[parent[node]] >= 0 else node
    return root
