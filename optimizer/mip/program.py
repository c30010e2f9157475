"""The strong formulation as a matrix.

The first columns say which options are built. Each pair then has a unit flow over its links, the part of that flow
that has each treatment at each of their arcs, and its jumps. Every column lies between 0 and 1.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optimizer.compiled import Floats, Ints
from optimizer.knapsack import BUDGET_SLACK
from optimizer.mip.pruning import Pruning
from optimizer.options import NOTHING
from optimizer.run import Limits


def build_program(pruning: Pruning, budget: float, limits: Limits | None = None, unit: float = 1.0) -> dict[str, Any]:
    """The program, in which column `n` is option `n`, and prices are divided by `unit`.

    It is a plain dictionary, so that the solver's process can read it without importing this package. Raises
    TimeoutError if the `limits` run out of time.
    """
    matrix = _Matrix()
    options = matrix.add_columns(np.zeros(len(pruning.network.price)))
    _keep_within_budget(matrix, pruning, budget, unit)
    _allow_one_option_a_work(matrix, pruning)

    for pair in range(len(pruning.pairs.trips)):
        if limits and limits.out_of_time:
            raise TimeoutError
        _PairFlow(matrix, pruning, pair).add_rows()

    by_column = matrix.by_column()
    flows = matrix.columns - len(options)
    return {
        "cost": np.concatenate(matrix.cost),
        "lower": np.r_[pruning.must, np.zeros(flows)],
        "upper": np.r_[pruning.may, np.ones(flows)],
        "row_lower": np.concatenate(matrix.row_lower),
        "row_upper": np.concatenate(matrix.row_upper),
        "by_column": (by_column.indptr, by_column.indices, by_column.data),
        "integers": len(options),
    }


class _Matrix:
    """Columns, rows and their coefficients, gathered piece by piece."""

    def __init__(self) -> None:
        self.columns = 0
        self.rows = 0
        self.cost: list[Floats] = []
        self.row_lower: list[Floats] = []
        self.row_upper: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def add_columns(self, cost: Floats) -> Ints:
        """Add a column for each cost, and give their numbers."""
        self.cost.append(cost)
        self.columns += len(cost)
        return np.arange(self.columns - len(cost), self.columns)

    def add_rows(self, count: int, *, at_most: ArrayLike, at_least: ArrayLike = -np.inf) -> Ints:
        """Add rows with these limits on their sums, and give their numbers."""
        self.row_lower.append(np.full(count, at_least, np.float64))
        self.row_upper.append(np.full(count, at_most, np.float64))
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def put(self, rows: Ints, columns: Ints, coefficient: ArrayLike) -> None:
        """Add a coefficient at each row's column."""
        self._entries.append((rows, columns, np.full(len(rows), coefficient, np.float64)))

    def by_column(self) -> sparse.csc_array:
        """All the coefficients."""
        rows, columns, coefficients = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return sparse.csc_array((coefficients, (rows, columns)), shape=(self.rows, self.columns))


def _keep_within_budget(matrix: _Matrix, pruning: Pruning, budget: float, unit: float) -> None:
    allowed = np.flatnonzero(pruning.may)
    row = matrix.add_rows(1, at_most=budget * (1 + BUDGET_SLACK) / unit)
    matrix.put(row.repeat(len(allowed)), allowed, pruning.network.price[allowed] / unit)


def _allow_one_option_a_work(matrix: _Matrix, pruning: Pruning) -> None:
    allowed = np.flatnonzero(pruning.may)
    work = pruning.network.options.work[allowed]
    has_rival = np.bincount(work, minlength=1)[work] > 1

    works, row_of_option = np.unique(work[has_rival], return_inverse=True)
    rows = matrix.add_rows(len(works), at_most=1)
    matrix.put(rows[row_of_option], allowed[has_rival], 1)


class _PairFlow:
    """One pair's columns, which are added at once, and its rows.

    A *place* is a position among the arcs of the pair's links. There is a `_flow` column for each link, which pays the
    cost with no cycleway. There is a `_treated` column for each place and each option that may be built there, which
    pays the difference that the option makes.
    """

    def __init__(self, matrix: _Matrix, pruning: Pruning, pair: int) -> None:
        self._matrix = matrix
        self._pruning = pruning
        self._origin = pruning.pairs.origin[pair]
        self._destination = pruning.pairs.destination[pair]
        self._trips = pruning.pairs.trips[pair]
        network = pruning.network
        chains = network.chains

        links = pruning.links_of(pair)
        self._nodes, ends = np.unique(np.r_[network.tail[links], network.head[links]], return_inverse=True)
        self._tail, self._head = np.split(ends, 2)
        self._members, self._link_sizes = network.members_of(links)
        link_of_place = np.repeat(np.arange(len(links)), self._link_sizes)
        self._flow = matrix.add_columns(self._trips * np.bincount(link_of_place, chains.cost_off[self._members]))
        self._flow_at_place = self._flow[link_of_place]

        # From here on, each array has an entry for each treated column.
        options_at_place = network.options.table()[chains.work[self._members]]
        self._place, rank = np.nonzero((options_at_place != NOTHING) & pruning.may[options_at_place])
        self._option = options_at_place[self._place, rank]
        member = self._members[self._place]
        self._edge = network.arcs.edge[chains.arc[member]]
        self._extra_cost = chains.cost_on[member, rank] - chains.cost_off[member]
        self._treated = matrix.add_columns(self._trips * self._extra_cost)

    def add_rows(self) -> None:
        """Add all the pair's constraints."""
        self._balance_nodes()
        self._keep_treated_within_flow()
        self._treat_only_if_built()
        self._treat_always_if_built()
        if self._pruning.jump_penalty:
            self._charge_jumps()

    def _balance_nodes(self) -> None:
        """Flow out less flow in is 1 at the origin, -1 at the destination and 0 elsewhere."""
        supply = np.zeros(len(self._nodes))
        supply[self._nodes == self._origin] += 1
        supply[self._nodes == self._destination] -= 1

        rows = self._matrix.add_rows(len(supply), at_least=supply, at_most=supply)
        self._matrix.put(rows[self._tail], self._flow, 1)
        self._matrix.put(rows[self._head], self._flow, -1)

    def _keep_treated_within_flow(self) -> None:
        """At each place, the treated parts add up to no more than the flow."""
        places, row_of_treated = np.unique(self._place, return_inverse=True)
        rows = self._matrix.add_rows(len(places), at_most=0)
        self._matrix.put(rows[row_of_treated], self._treated, 1)
        self._matrix.put(rows, self._flow_at_place[places], -1)

    def _treat_only_if_built(self) -> None:
        """A treated part needs its option. A cheapest route rides a block one way at most, so both ways share a row."""
        options = len(self._pruning.may)
        keys, row_of_treated = np.unique(self._edge * options + self._option, return_inverse=True)
        option_of_row = keys % options

        rows = self._matrix.add_rows(len(keys), at_most=0)
        self._matrix.put(rows[row_of_treated], self._treated, 1)
        self._matrix.put(rows, option_of_row, -1)

    def _treat_always_if_built(self) -> None:
        """A built arc is ridden as a cycleway, even where that costs more or leads to a jump."""
        reluctant = np.flatnonzero((self._extra_cost > 0) | (self._pruning.jump_penalty > 0))
        rows = self._matrix.add_rows(len(reluctant), at_most=1)
        self._matrix.put(rows, self._flow_at_place[self._place[reluctant]], 1)
        self._matrix.put(rows, self._treated[reluctant], -1)
        self._matrix.put(rows, self._option[reluctant], 1)

    def _charge_jumps(self) -> None:
        """At each vertex, the flow that arrives on a cycleway and does not leave on one jumps."""
        vertex_before, vertex_after = self._ends_of_places()
        places, on_cycleway = self._flow_on_cycleways()
        vertices, row_of_end = np.unique(np.r_[vertex_after[places], vertex_before[places]], return_inverse=True)
        row_of_arrival, row_of_departure = np.split(row_of_end, 2)

        is_destination = vertices == np.searchsorted(self._nodes, self._destination)
        jumps = self._matrix.add_columns(np.where(is_destination, 0.0, self._trips * self._pruning.jump_penalty))
        rows = self._matrix.add_rows(len(vertices), at_most=0)
        self._matrix.put(rows, jumps, -1)
        self._matrix.put(rows[row_of_arrival], on_cycleway, 1)
        self._matrix.put(rows[row_of_departure], on_cycleway, -1)

    def _ends_of_places(self) -> tuple[Ints, Ints]:
        """The vertex before each place, and the one after. Those inside links are numbered after the pair's nodes."""
        vertex_after = len(self._nodes) + np.arange(len(self._members))
        vertex_before = vertex_after - 1

        link_end = np.cumsum(self._link_sizes)
        vertex_before[link_end - self._link_sizes] = self._tail
        vertex_after[link_end - 1] = self._head
        return vertex_before, vertex_after

    def _flow_on_cycleways(self) -> tuple[Ints, Ints]:
        """Places, and for each a column. The columns of a place add up to its flow on a cycleway."""
        network = self._pruning.network
        work = network.chains.work[self._members]
        is_gate = work >= network.options.blocks
        has_cycleway = network.options.existing[work] & ~is_gate
        existing = np.flatnonzero(has_cycleway)
        is_new = ~(has_cycleway | is_gate)[self._place]

        # At a gate any part of the flow may count as on a cycleway, so that a crossing never causes a jump.
        gates = np.flatnonzero(is_gate)
        carried = self._matrix.add_columns(np.zeros(len(gates)))
        rows = self._matrix.add_rows(len(gates), at_most=0)
        self._matrix.put(rows, carried, 1)
        self._matrix.put(rows, self._flow_at_place[gates], -1)

        places = np.r_[existing, self._place[is_new], gates]
        columns = np.r_[self._flow_at_place[existing], self._treated[is_new], carried]
        return places, columns
