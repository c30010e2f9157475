"""Finds the pairs that have no route."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from optimizer.arcs import arrival_nodes
from optimizer.compiled import Ints
from optimizer.instance import Instance
from translation import _


def pairs_with_no_route(instance: Instance) -> Iterator[tuple[int, str]]:
    """The row of each pair that has trips but no route, with a message about it. New links do not count as a route.

    Within a strongly connected component every node reaches every other. So only the pairs between two components are
    searched for, and in the far smaller graph of the components.
    """
    component, between_components = _components(instance)
    source = component[instance.origin]
    target = component[arrival_nodes(instance, instance.destination)]
    travels = (instance.trips > 0) & (instance.origin != instance.destination)
    doubtful = np.flatnonzero(travels & (source != target))

    for rows in _grouped(doubtful, source[doubtful]):
        reached = sparse.csgraph.breadth_first_order(between_components, source[rows[0]], return_predecessors=False)
        for row in rows[~np.isin(target[rows], reached)]:
            origin = instance.node_ids[instance.origin[row]]
            destination = instance.node_ids[instance.destination[row]]
            # Translators: this follows the place of the fault, such as "net.txt, line 8: ".
            message = _("no route leads from node {origin} to node {destination}. Add arcs, or remove the pair.")
            yield int(row), message.format(origin=origin, destination=destination)


def _components(instance: Instance) -> tuple[Ints, sparse.csr_array]:
    """Each node's strongly connected component, and the graph of the arcs between components."""
    nodes = len(instance.node_ids) + instance.first_through
    can_be_ridden = np.isfinite(instance.cost_off)
    tail = instance.tail[can_be_ridden]
    head = arrival_nodes(instance, instance.head)[can_be_ridden]

    count, component = sparse.csgraph.connected_components(_graph(tail, head, nodes), connection="strong")
    return component, _graph(component[tail], component[head], count)


def _graph(tail: Ints, head: Ints, nodes: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))


def _grouped(rows: Ints, key: Ints) -> list[Ints]:
    """The rows, in one group for each value of their key."""
    if not len(rows):
        return []
    order = np.argsort(key, kind="stable")
    group_starts = np.flatnonzero(np.diff(key[order])) + 1
    return np.split(rows[order], group_starts)
