"""What a plan builds, in the study's own terms."""

from dataclasses import dataclass

import numpy as np

from optimizer import Plan
from pipeline.city.arrays import Flags, Ints
from pipeline.city.layout import Layout

NOTHING = -1


@dataclass(frozen=True)
class Works:
    """For each of a city's blocks the column of its treatment, or NOTHING; and a flag for each crossing on offer."""

    treatment: Ints
    crossings: Flags

    @classmethod
    def of(cls, plan: Plan) -> "Works":
        """Those of the optimiser's plan."""
        return cls(Layout.forth(plan.treatment), plan.crossings)

    @property
    def blocks(self) -> Flags:
        """Which blocks are treated."""
        flags: Flags = self.treatment != NOTHING
        return flags

    def any(self) -> bool:
        """Whether anything is built."""
        return bool(self.blocks.any() or self.crossings.any())

    def equals(self, other: "Works") -> bool:
        """Whether both build the same."""
        return np.array_equal(self.treatment, other.treatment) and np.array_equal(self.crossings, other.crossings)

    def none(self) -> "Works":
        """No works in the same city."""
        return self.only(np.zeros_like(self.blocks), np.zeros_like(self.crossings))

    def only(self, blocks: Flags, crossings: Flags) -> "Works":
        """The part on these blocks and crossings."""
        return Works(np.where(blocks, self.treatment, NOTHING), self.crossings & crossings)

    def added_to(self, others: "Works") -> "Works":
        """These works, and the others wherever these build nothing."""
        return Works(np.where(self.blocks, self.treatment, others.treatment), self.crossings | others.crossings)

    def as_table(self, kinds: int) -> Flags:
        """A row for each block, with a flag in the column of its treatment."""
        table: Flags = self.treatment[:, None] == np.arange(kinds)
        return table

    def by_arc(self) -> dict[int, int]:
        """The treatment of each treated arc, as `optimizer.evaluate` takes it."""
        treatment = Layout.on_arcs(self.treatment)
        arcs = np.flatnonzero(treatment != NOTHING)
        return dict(zip(arcs.tolist(), treatment[arcs].tolist(), strict=True))
