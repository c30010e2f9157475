"""What a plan can choose among.

A *work* is a block or a crossing; the crossings are numbered after the blocks. An *option* is one treatment of one
work. Inside the optimiser a plan is a flag for each option, with at most one set for each work. Every work has an
option, if only one that cannot be built, so with a single treatment options and blocks are numbered alike.
"""

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled import Flags, Floats, Ints, starts_of
from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.knapsack import BUDGET_SLACK
from translation import _

NOTHING = -1
# Committed works may pass the budget by this share, which is the rounding of a sum.
_ROUNDING = 1e-9


class Options:
    """Work `w` has the options `first[w] ... first[w + 1]`.

    A committed block counts as a cycleway that exists. Its options are its dearer treatments, at the difference in
    price, and `budget` is what the committed works leave.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.blocks = int(instance.block.max(initial=-1)) + 1
        self._exists = self._any_arc(instance.existing)
        self.committed_kind = np.where(self._exists, NOTHING, self.of_blocks(instance.committed))
        crossings = instance.crossings
        all_crossings = np.ones(len(crossings.price), np.bool_)

        # Tables of blocks by treatments.
        price = self._by_kind(np.nan_to_num(instance.price_by_kind))
        offered, paid = self._still_offered(price)
        price_left = np.where(offered, price - paid[:, None], price)
        listed = offered.copy()
        listed[~offered.any(axis=1), 0] = True

        block, kind = np.nonzero(listed)
        self.work: Ints = np.r_[block, self.blocks + np.arange(len(crossings.price))]
        self.kind: Ints = np.r_[kind, np.zeros(len(crossings.price), np.int64)]
        self.first = starts_of(np.bincount(self.work))
        self.offered: Flags = np.r_[offered[listed], ~crossings.committed]
        self.price: Floats = np.r_[price_left[listed], crossings.price]
        self.existing: Flags = np.r_[self._exists | (self.committed_kind != NOTHING), crossings.committed]

        committed_price = float(paid.sum() + crossings.price[crossings.committed].sum())
        self.budget = _left_of(instance.budget, committed_price)
        permitted = np.r_[~self._any_arc(~instance.buildable)[block], all_crossings]
        self.buildable: Flags = self.offered & permitted
        if instance.budget is not None:
            self.buildable &= self.price <= self.budget * (1 + BUDGET_SLACK)

        alone = self._by_kind(instance.alone_by_kind)[listed] > 0
        self.alone: Flags = np.r_[alone, all_crossings] | self.existing[self.work]

    def _still_offered(self, price: Floats) -> tuple[Flags, Floats]:
        """Which treatments each block may yet get, and the price of its committed one."""
        refused = self._by_kind(np.isnan(self._instance.cost_by_kind)) > 0
        offered = ~refused & ~self._exists[:, None]

        block = np.flatnonzero(self.committed_kind != NOTHING)
        kind = self.committed_kind[block]
        if not offered[block, kind].all():
            raise InstanceError(
                _("`committed` names a treatment that its arc is not offered. Give a column with a cost.")
            )

        paid = np.zeros(self.blocks)
        paid[block] = price[block, kind]
        offered[block, kind] = False
        return offered & (price >= paid[:, None]), paid

    @property
    def works(self) -> int:
        """How many blocks and crossings there are."""
        return len(self.first) - 1

    @property
    def one_each(self) -> bool:
        """Whether no work has a choice of treatments."""
        return len(self.work) == self.works

    def arc_costs(self) -> tuple[Floats, Floats]:
        """Each arc's cost as it stands, and under each option of its block in turn."""
        instance = self._instance
        block = instance.block

        best = np.fmin.reduce(instance.cost_by_kind, axis=1)
        standing = np.where(self._exists[block] & ~np.isnan(best), best, instance.cost_off)
        committed = np.flatnonzero(self.committed_kind[block] != NOTHING)
        standing[committed] = instance.cost_by_kind[committed, self.committed_kind[block[committed]]]

        option = self.table()[block]
        treated = np.take_along_axis(instance.cost_by_kind, self.kind[option], axis=1)
        return standing, np.where((option != NOTHING) & self.offered[option], treated, standing[:, None])

    def table(self) -> Ints:
        """A row for each work with its options, filled up with NOTHING."""
        counts = np.diff(self.first)
        places = np.arange(counts.max(initial=1))
        return np.where(places < counts[:, None], self.first[:-1, None] + places, NOTHING)

    def of_works(self, built: Flags) -> Flags:
        """Which works a plan builds."""
        return np.bincount(self.work, built, self.works) > 0

    def chosen(self, treatment: Ints, crossings: Flags | None = None) -> Flags:
        """The plan with this treatment on each arc, as in `Plan.treatment`. What is not offered is left out."""
        wanted = np.zeros(self.works - self.blocks, np.bool_) if crossings is None else crossings
        kind = np.r_[self.of_blocks(treatment), np.where(wanted, 0, NOTHING)]
        chosen: Flags = (kind[self.work] == self.kind) & self.offered
        return chosen

    def treatments(self, built: Flags) -> tuple[Ints, Flags]:
        """A plan as each arc's treatment and each crossing's flag, with the committed works."""
        kind = np.r_[self.committed_kind, np.where(self._instance.crossings.committed, 0, NOTHING)]
        kind[self.work[built]] = self.kind[built]
        return kind[self._instance.block], kind[self.blocks :] != NOTHING

    def of_blocks(self, of_arcs: Ints | None) -> Ints:
        """For each block, the number that either of its arcs has, or NOTHING."""
        numbers = np.full(self.blocks, NOTHING)
        if of_arcs is not None:
            given = np.flatnonzero(of_arcs != NOTHING)
            numbers[self._instance.block[given]] = of_arcs[given]
        return numbers

    def _any_arc(self, flags: Flags) -> Flags:
        return np.bincount(self._instance.block, flags, self.blocks) > 0

    def _by_kind(self, table: NDArray[np.generic]) -> Floats:
        """A table of arcs by treatments, added up for each block."""
        sums = [np.bincount(self._instance.block, column, self.blocks) for column in table.T]
        return np.column_stack(sums).astype(np.float64)


def _left_of(budget: float | None, committed: float) -> float:
    if budget is None:
        return 0.0
    if committed > budget * (1 + _ROUNDING):
        message = _("The committed works cost {committed}, and the budget is {budget}. Raise the budget.")
        raise InstanceError(message.format(committed=f"{committed:g}", budget=f"{budget:g}"))
    return max(budget - committed, 0.0)
