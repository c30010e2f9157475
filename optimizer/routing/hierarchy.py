"""The shape of a customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016).

Nodes are ranked by nested dissection and eliminated from the lowest up. Each cheapest route then climbs over
*shortcuts* to a common ancestor of its two ends in the elimination tree, and descends. The shape does not depend on
costs, so it is made once and serves every plan.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import Ints, starts_of
from optimizer.errors import InstanceError
from optimizer.routing import elimination
from optimizer.routing.elimination import NO_NODE
from translation import _

MAX_SHORTCUTS = 100_000_000
# Starting on a shortcut costs as much as this many of its triangles.
SHORTCUT_OVERHEAD = 12
# So many waves run on all threads. What is left of the tree's top runs on one.
SHARED_WAVES = 2
# The ranks of so many graphs are kept. Budgets, resamples and the steps after a search meet the same graph again.
MOST_REMEMBERED = 6
# Smaller graphs gain nothing from METIS. Without it they get the same order, and so the same plan, on every system.
LEAST_NODES_FOR_METIS = 2500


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
    proper = np.flatnonzero(tail != head)
    ends = np.array([tail[proper], head[proper]], np.int64)
    rank = dissection_ranks(nodes, ends.tobytes()).copy()
    low = np.minimum(rank[tail], rank[head])
    high = np.maximum(rank[tail], rank[head])

    upward = sparse.csr_array((np.ones(len(proper)), (low[proper], high[proper])), shape=(nodes, nodes))
    parent, up_start, unsorted_upper = elimination.eliminate(
        upward.indptr.astype(np.int64), upward.indices.astype(np.int64), MAX_SHORTCUTS
    )
    if up_start[-1] > MAX_SHORTCUTS:
        raise InstanceError(_("This graph is too densely connected to route: it is not like a street network."))

    lower = np.repeat(np.arange(nodes), np.diff(up_start))
    shortcut_keys = np.sort(lower * nodes + unsorted_upper)
    upper = shortcut_keys % max(nodes, 1)
    depth = elimination.depths(parent)
    arc = proper[np.argsort(low[proper], kind="stable")]

    # A table by rows, turned into one by columns, lists the shortcuts by their upper ends without a sort.
    by_upper = sparse.csr_array((np.arange(len(upper)), upper, up_start), shape=(nodes, nodes)).tocsc()
    return Hierarchy(
        rank=rank,
        parent=parent.astype(np.int32),
        depth=depth.astype(np.uint32),
        preorder=elimination.preorder(parent),
        up_start=up_start.astype(np.uint32),
        lower=lower.astype(np.uint32),
        upper=upper.astype(np.uint32),
        upper_depth=depth[upper].astype(np.uint32),
        down_start=by_upper.indptr.astype(np.uint32),
        down_shortcut=by_upper.data.astype(np.uint32),
        arc_start=starts_of(np.bincount(low[arc], minlength=nodes)).astype(np.uint32),
        arc=arc.astype(np.uint32),
        arc_shortcut=np.searchsorted(shortcut_keys, (low * nodes + high)[arc]).astype(np.uint32),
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
    is_left = np.ones(nodes, np.bool_)
    for _wave in range(SHARED_WAVES):
        work = np.where(is_left, triangles, 0.0)
        subtree = elimination.subtrees(hierarchy.parent, work, float(work.sum()) / threads)
        in_a_subtree = subtree != NO_NODE
        work_of_root = np.bincount(subtree[in_a_subtree], work[in_a_subtree], nodes)

        # Each subtree, the largest first, goes to the thread with least to do.
        load = np.zeros(threads)
        thread_of_root = np.zeros(nodes, np.int64)
        for root in np.argsort(-work_of_root)[: np.count_nonzero(work_of_root)]:
            thread_of_root[root] = load.argmin()
            load[thread_of_root[root]] += work_of_root[root]

        is_ready = is_left & in_a_subtree & load.any()
        thread_of_node = thread_of_root[subtree]
        waves.append([np.flatnonzero(is_ready & (thread_of_node == thread)) for thread in np.flatnonzero(load)])
        is_left &= ~is_ready
    return [*waves, [np.flatnonzero(is_left)]]


@lru_cache(MOST_REMEMBERED)
def dissection_ranks(nodes: int, ends: bytes) -> Ints:
    """Each node's rank. The arcs' tails and then their heads come as bytes, which can be a key."""
    tail, head = np.split(np.frombuffer(ends, np.int64), 2)
    if not len(tail):
        return np.arange(nodes)

    both_ways = (np.r_[tail, head], np.r_[head, tail])
    graph = sparse.csr_array((np.ones(2 * len(tail)), both_ways), shape=(nodes, nodes))
    if nodes < LEAST_NODES_FOR_METIS:
        return _minimum_degree_ranks(graph)
    try:
        import pymetis  # noqa: PLC0415
    except ImportError:
        # METIS has no wheel for some machines, Windows among them.
        return _minimum_degree_ranks(graph)

    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    _order, rank = pymetis.nested_dissection(adjacency)
    return np.array(rank, np.int64)


def _minimum_degree_ranks(graph: sparse.csr_array) -> Ints:
    """The order in which SuperLU factors a matrix of the graph's shape. On a large graph its routing is slower."""
    dominant = sparse.diags_array(graph.sum(axis=1) + 1) - graph
    factors = sparse.linalg.splu(dominant.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return np.array(factors.perm_c, np.int64)
