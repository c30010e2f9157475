"""Finds the pairs that have no route."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from optimizer.arcs import arrival_nodes
from optimizer.instance import Instance


def pairs_with_no_route(instance: Instance) -> Iterator[tuple[int, str]]:
    """The row of each pair that has trips but no route, with a message about it."""
    nodes = len(instance.node_ids) + instance.first_through
    there = np.isfinite(instance.cost_off)
    tail, head = instance.tail[there], arrival_nodes(instance, instance.head)[there]
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    parts, part = sparse.csgraph.connected_components(graph, connection="strong")
    between = sparse.csr_array((np.ones(len(tail)), (part[tail], part[head])), shape=(parts, parts))
    source, target = part[instance.origin], part[arrival_nodes(instance, instance.destination)]
    doubtful = np.flatnonzero((source != target) & (instance.trips > 0) & (instance.origin != instance.destination))
    doubtful = doubtful[np.argsort(source[doubtful], kind="stable")]
    for rows in np.split(doubtful, np.flatnonzero(np.diff(source[doubtful])) + 1) if len(doubtful) else []:
        reached = sparse.csgraph.breadth_first_order(between, source[rows[0]], return_predecessors=False)
        for row in rows[~np.isin(target[rows], reached)]:
            origin, destination = (instance.node_ids[ends[row]] for ends in (instance.origin, instance.destination))
            yield int(row), f"no route leads from node {origin} to node {destination}. Add arcs, or remove the pair."
