"""The strong formulation as a matrix.

The first columns say which options are built. Each pair then has a unit flow over its links, the part of that flow
that has each treatment at each of their arcs, and its jumps.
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
    """The program, in which column `n` is option `n`, with prices in `unit`s. Raises TimeoutError if out of time."""
    network, matrix = pruning.network, _Matrix()
    options = matrix.add_columns(np.zeros(len(network.price)))
    spending = matrix.add_rows(1, -np.inf, budget * (1 + BUDGET_SLACK) / unit)
    paid = np.flatnonzero(pruning.may)
    matrix.put(spending.repeat(len(paid)), paid, network.price[paid] / unit)
    work = network.options.work[paid]
    rivals = paid[np.bincount(work, minlength=1)[work] > 1]
    works, row_of = np.unique(network.options.work[rivals], return_inverse=True)
    matrix.put(matrix.add_rows(len(works), -np.inf, 1)[row_of], rivals, 1)
    for pair in range(len(pruning.pairs.trips)):
        if limits and limits.out_of_time:
            raise TimeoutError
        _add_pair(matrix, pruning, pair)

    rows, columns, values = (np.concatenate(part) for part in zip(*matrix.entries, strict=True))
    by_column = sparse.csc_array((values, (rows, columns)), shape=(matrix.rows, matrix.columns))
    flows = matrix.columns - len(options)
    row_lower, row_upper = np.concatenate(matrix.limits, axis=1)
    return {
        "cost": np.concatenate(matrix.costs),
        "lower": np.r_[pruning.must, np.zeros(flows)],
        "upper": np.r_[pruning.may, np.ones(flows)],
        "row_lower": row_lower,
        "row_upper": row_upper,
        "by_column": (by_column.indptr, by_column.indices, by_column.data),
        "integers": len(options),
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

    # One column for each arc and each option that its work may take.
    table = network.options.table()[chains.work[members]]
    place, rank = np.nonzero((table >= 0) & pruning.may[table])
    option = table[place, rank]
    extra = chains.cost_on[members[place], rank] - chains.cost_off[members[place]]
    treated = matrix.add_columns(trips * extra)

    places, row_of = np.unique(place, return_inverse=True)
    within_flow = matrix.add_rows(len(places), -np.inf, 0)
    matrix.put(within_flow[row_of], treated, 1)
    matrix.put(within_flow, flow[link_of[places]], -1)

    # A cheapest route rides a block one way at most, so both directions share a row.
    edge = network.arcs.edge[chains.arc[members[place]]]
    keys, row_of = np.unique(edge * len(pruning.may) + option, return_inverse=True)
    only_if_built = matrix.add_rows(len(keys), -np.inf, 0)
    matrix.put(only_if_built[row_of], treated, 1)
    matrix.put(only_if_built, keys % len(pruning.may), -1)

    # A built arc is ridden as a cycleway, even where the rider would rather not.
    reluctant = np.flatnonzero((extra > 0) | (penalty > 0))
    always_if_built = matrix.add_rows(len(reluctant), -np.inf, 1)
    matrix.put(always_if_built, flow[link_of[place[reluctant]]], 1)
    matrix.put(always_if_built, treated[reluctant], -1)
    matrix.put(always_if_built, option[reluctant], 1)

    if penalty:
        # Spots to jump at: the nodes, then the vertices inside chains.
        after = len(nodes) + np.arange(len(members))
        before = after - 1
        before[np.cumsum(sizes) - sizes], after[np.cumsum(sizes) - 1] = tail, head
        riding, columns = _on_cycleway(matrix, pruning, members, flow[link_of], place, treated)
        spots, spot = np.unique(np.r_[after[riding], before[riding]], return_inverse=True)
        arrived = spots == np.searchsorted(nodes, destination)
        jumping = matrix.add_rows(len(spots), -np.inf, 0)
        matrix.put(jumping, matrix.add_columns(np.where(arrived, 0.0, trips * penalty)), -1)
        matrix.put(jumping[spot], np.r_[columns, columns], np.repeat([1, -1], len(columns)))


def _on_cycleway(  # noqa: PLR0913, PLR0917
    matrix: _Matrix, pruning: Pruning, members: Ints, flow: Ints, place: Ints, treated: Ints
) -> tuple[Ints, Ints]:
    """Places among `members`, and the columns that add up to the flow on a cycleway there."""
    options = pruning.network.options
    work = pruning.network.chains.work[members]
    is_gate = work >= options.blocks
    always = np.flatnonzero(options.existing[work] & ~is_gate)
    new = ~(options.existing[work] | is_gate)[place]

    # A gate carries on whichever state spares a jump.
    gates = np.flatnonzero(is_gate)
    carried = matrix.add_columns(np.zeros(len(gates)))
    within_flow = matrix.add_rows(len(gates), -np.inf, 0)
    matrix.put(within_flow, carried, 1)
    matrix.put(within_flow, flow[gates], -1)
    return np.r_[always, place[new], gates], np.r_[flow[always], treated[new], carried]
