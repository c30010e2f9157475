"""Each node's cost to a destination with no tolls, which is the estimate that guides A*.

A node's potential follows from those of its ancestors in the routing hierarchy. Nodes are numbered depth first and cut
into *cells* of consecutive numbers, so a cell needs only the cells above it, and is worked out when a search first
enters it. That is done for a *batch* of neighbouring destinations at once, which takes hardly longer than for one.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints, inner_kernel, starts_of
from optimizer.routing.passes import Labels
from optimizer.routing.router import Router

NODES_A_CELL = 16
BATCH_SIZE = 8
NO_PARENT = -1


class Cells(NamedTuple):
    """The shortcuts of cell `c` are at `start[c] ... start[c + 1]`, in order of their `lower` end.

    `labels` hold each destination's cost from its own ancestors.
    """

    start: Ints
    lower: Ints
    upper: Ints
    cost: Floats
    cell_above: Ints
    node_above: Ints
    labels: Labels


class Potentials(NamedTuple):
    """One thread's potentials, by node and by the destination's column in its batch.

    Those of a cell hold while `batch_of_cell` equals `batch[0]`, the number of the present batch.
    """

    value: Floats
    batch: Ints
    batch_of_cell: Ints
    waiting_cells: Ints


def cells_of(router: Router) -> Cells:
    """The cells, from a router whose last pass was with no tolls."""
    hierarchy = router.hierarchy
    number = hierarchy.preorder
    nodes = len(number)

    node_above = np.empty(nodes, np.int64)
    node_above[number] = np.where(hierarchy.parent >= 0, number[hierarchy.parent], NO_PARENT)
    above_first_node = node_above[::NODES_A_CELL]

    useful = np.flatnonzero(router.useful_shortcuts())
    useful = useful[np.argsort(number[hierarchy.lower[useful]], kind="stable")]
    lower = number[hierarchy.lower[useful]]
    sizes = np.bincount(lower // NODES_A_CELL, minlength=len(above_first_node))
    return Cells(
        start=starts_of(sizes).astype(np.uint32),
        lower=lower.astype(np.uint32),
        upper=number[hierarchy.upper[useful]].astype(np.uint32),
        cost=router.metric.cost[useful],
        cell_above=np.where(above_first_node >= 0, above_first_node // NODES_A_CELL, NO_PARENT),
        node_above=node_above,
        labels=router.labels,
    )


def no_potentials(cells: Cells) -> Potentials:
    """Arrays for one thread."""
    count = len(cells.cell_above)
    return Potentials(
        value=np.empty((count * NODES_A_CELL, BATCH_SIZE)),
        batch=np.zeros(1, np.int64),
        batch_of_cell=np.zeros(count, np.int64),
        waiting_cells=np.empty(count, np.int64),
    )


@inner_kernel
def start_batch(cells: Cells, potentials: Potentials, destinations: Ints, labels: Ints) -> None:
    """Work out the cells above these destinations, which are the only ones from which a route can descend to them."""
    potentials.batch[0] += 1
    waiting = 0
    for destination in destinations:
        waiting = _clear_missing_cells(cells, potentials, destination // NODES_A_CELL, waiting)

    for column in range(len(destinations)):
        node = np.int64(destinations[column])
        first = cells.labels.start[labels[column]]
        end = cells.labels.start[labels[column] + 1]
        for position in range(end - 1, first - 1, -1):
            potentials.value[node, column] = cells.labels.cost[position]
            node = cells.node_above[node]

    _work_out_cells(cells, potentials, waiting)


@inner_kernel
def enter_cell(cells: Cells, potentials: Potentials, cell: int) -> None:
    """Work out a cell's potentials, after those of the cells above it that are still missing."""
    waiting = _clear_missing_cells(cells, potentials, cell, 0)
    _work_out_cells(cells, potentials, waiting)


@inner_kernel
def _clear_missing_cells(cells: Cells, potentials: Potentials, cell: int, waiting: int) -> int:
    """Add a cell and the missing ones above it to the `waiting` cells, from the top down. Gives their new number."""
    end = waiting
    above = cell
    while above != NO_PARENT and potentials.batch_of_cell[above] != potentials.batch[0]:
        end += 1
        above = cells.cell_above[above]

    for turn in range(end - 1, waiting - 1, -1):
        potentials.waiting_cells[turn] = cell
        potentials.batch_of_cell[cell] = potentials.batch[0]
        for node in range(np.uint64(cell * NODES_A_CELL), np.uint64((cell + 1) * NODES_A_CELL)):
            for column in range(BATCH_SIZE):
                potentials.value[node, column] = np.inf
        cell = cells.cell_above[cell]
    return end


@inner_kernel
def _work_out_cells(cells: Cells, potentials: Potentials, waiting: int) -> None:
    value = potentials.value
    for turn in range(waiting):
        cell = potentials.waiting_cells[turn]
        for shortcut in range(cells.start[cell], cells.start[cell + 1]):
            lower = cells.lower[shortcut]
            upper = cells.upper[shortcut]
            cost = cells.cost[shortcut]
            for column in range(BATCH_SIZE):
                value[lower, column] = min(value[lower, column], cost + value[upper, column])
