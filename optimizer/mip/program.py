"""The strong formulation as a matrix.

The first columns say which blocks are built. Each pair then has a unit flow over its links, the part of that flow
that is on a cycleway at each of their arcs, and its jumps.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optimizer.compiled import Floats, Ints
from optimizer.knapsack import BUDGET_SLACK
from optimizer.mip.pruning import Pruning
from optimizer.run import Limits


class _Matrix:
    """Columns between 0 and 1, and rows, gathered piece by piece."""

    def __init__(self) -> None:
        self.columns = self.rows = 0
        self.costs: list[Floats] = []
        self.limits: list[Floats] = []
        self.entries: list[tuple[Ints, Ints, Floats]] = []

    def add_columns(self, cost: Floats) -> Ints:
        self.costs.append(cost)
        self.columns += len(cost)
        return np.arange(self.columns - len(cost), self.columns)

    def add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
        self.limits.append(np.stack((np.full(count, lower, np.float64), np.full(count, upper, np.float64))))
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def put(self, rows: Ints, columns: Ints, value: ArrayLike) -> None:
        self.entries.append((rows, columns, np.full(len(rows), value, np.float64)))


def build_program(pruning: Pruning, budget: float, limits: Limits | None = None, unit: float = 1.0) -> dict[str, Any]:
    """The program, in which column `b` is block `b`, with prices in `unit`s. Raises TimeoutError if out of time."""
    network, matrix = pruning.network, _Matrix()
    blocks = matrix.add_columns(np.zeros(len(network.price)))
    spending = matrix.add_rows(1, -np.inf, budget * (1 + BUDGET_SLACK) / unit)
    paid = np.flatnonzero(pruning.may & ~network.existing)
    matrix.put(spending.repeat(len(paid)), paid, network.price[paid] / unit)
    for pair in range(len(pruning.pairs.trips)):
        if limits and limits.out_of_time:
            raise TimeoutError
        _add_pair(matrix, pruning, pair)

    rows, columns, values = (np.concatenate(part) for part in zip(*matrix.entries, strict=True))
    by_column = sparse.csc_array((values, (rows, columns)), shape=(matrix.rows, matrix.columns))
    flows = matrix.columns - len(blocks)
    row_lower, row_upper = np.concatenate(matrix.limits, axis=1)
    return {
        "cost": np.concatenate(matrix.costs),
        "lower": np.r_[pruning.must, np.zeros(flows)],
        "upper": np.r_[pruning.may, np.ones(flows)],
        "row_lower": row_lower,
        "row_upper": row_upper,
        "by_column": (by_column.indptr, by_column.indices, by_column.data),
        "integers": len(blocks),
    }


def _add_pair(matrix: _Matrix, pruning: Pruning, pair: int) -> None:
    network, chains, penalty = pruning.network, pruning.network.chains, pruning.jump_penalty
    origin, destination, trips = (column[pair] for column in pruning.pairs)
    links = pruning.links_of(pair)
    members, sizes = network.members_of(links)
    link_of = np.repeat(np.arange(len(links)), sizes)

    flow = matrix.add_columns(trips * np.bincount(link_of, chains.cost_off[members]))
    nodes, ends = np.unique(np.r_[network.tail[links], network.head[links]], return_inverse=True)
    tail, head = np.split(ends, 2)
    supply = (nodes == origin).astype(np.float64) - (nodes == destination)
    balance = matrix.add_rows(len(nodes), supply, supply)
    matrix.put(balance[tail], flow, 1)
    matrix.put(balance[head], flow, -1)

    open_ = np.flatnonzero(pruning.may[chains.block[members]])
    block, extra = chains.block[members[open_]], (chains.cost_on - chains.cost_off)[members[open_]]
    on = matrix.add_columns(trips * extra)
    within_flow = matrix.add_rows(len(on), -np.inf, 0)
    matrix.put(within_flow, on, 1)
    matrix.put(within_flow, flow[link_of[open_]], -1)
    # A cheapest route rides a block one way at most, so both directions share a row.
    blocks, row_of = np.unique(block, return_inverse=True)
    only_if_built = matrix.add_rows(len(blocks), -np.inf, 0)
    matrix.put(only_if_built[row_of], on, 1)
    matrix.put(only_if_built, blocks, -1)
    # A built arc is ridden as a cycleway, even where the rider would rather not.
    reluctant = np.flatnonzero((extra > 0) | (penalty > 0))
    always_if_built = matrix.add_rows(len(reluctant), -np.inf, 1)
    matrix.put(always_if_built, flow[link_of[open_[reluctant]]], 1)
    matrix.put(always_if_built, on[reluctant], -1)
    matrix.put(always_if_built, block[reluctant], 1)

    if penalty:
        # Places to jump: the nodes, then the vertices inside chains.
        after = len(nodes) + np.arange(len(members))
        before = after - 1
        before[np.cumsum(sizes) - sizes], after[np.cumsum(sizes) - 1] = tail, head
        places, place = np.unique(np.r_[after[open_], before[open_]], return_inverse=True)
        arrived = places == np.searchsorted(nodes, destination)
        jumping = matrix.add_rows(len(places), -np.inf, 0)
        matrix.put(jumping, matrix.add_columns(np.where(arrived, 0.0, trips * penalty)), -1)
        matrix.put(jumping[place], np.r_[on, on], np.repeat([1, -1], len(on)))
