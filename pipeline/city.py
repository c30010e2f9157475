"""A study's blocks and pairs as the optimiser's instance."""

from dataclasses import dataclass

import numpy as np

from optimizer import Instance
from optimizer.compiled import Flags, Floats, Ints
from pipeline.database.store import Store
from pipeline.errors import StudyError


@dataclass(frozen=True)
class BlockCosts:
    """The columns of the table block_costs."""

    cost_on: Floats
    cost_off: Floats
    back_on: Floats
    back_off: Floats
    budget_m: Floats
    buildable: Flags
    existing: Flags


class City:
    """The blocks that can be ridden, and the trips between vertices.

    Block `i` gives arc `2i` along its line and arc `2i + 1` against it. An instance's budget counts both arcs.
    """

    def __init__(self, store: Store) -> None:
        blocks = store.columns(
            "SELECT block_id, source, target, length_m, coalesce(street_id, -1) AS street_id, "
            "coalesce(reverse_street_id, -1) AS reverse_street_id FROM blocks WHERE rideable ORDER BY block_id"
        )
        self.block_id, self.source, self.target, self.street_id, self.reverse_street_id = (
            np.array(blocks[name], np.int64)
            for name in ("block_id", "source", "target", "street_id", "reverse_street_id")
        )
        self.length_m = np.array(blocks["length_m"], np.float64)
        pairs = store.columns(
            "SELECT origin_vertex, destination_vertex, sum(trips::numeric)::float8 AS trips FROM pairs "
            "GROUP BY 1, 2 ORDER BY 1, 2"
        )
        self.origin, self.destination = (
            np.array(pairs[end], np.int64) for end in ("origin_vertex", "destination_vertex")
        )
        self.trips = np.array(pairs["trips"], np.float64)
        if not len(self.trips) or not len(self.block_id):
            raise StudyError("The table blocks or pairs was emptied by hand. Run the study with --from split.")

    def plain_costs(self, penalty: float) -> BlockCosts:
        """Costs by length alone."""
        on, off, everywhere = self.length_m, penalty * self.length_m, np.ones(len(self.length_m), np.bool_)
        return BlockCosts(on, off, on, off, on, everywhere, ~everywhere)

    def instance(self, costs: BlockCosts, budget_km: float | None = None) -> Instance:
        """The instance under these costs."""
        vertices = np.unique(np.r_[self.source, self.target, self.origin, self.destination])
        source, target = np.searchsorted(vertices, self.source), np.searchsorted(vertices, self.target)
        return Instance.from_arrays(
            tail=_interleaved(source, target),
            head=_interleaved(target, source),
            length=self.length_m.repeat(2),
            cost_on=_interleaved(costs.cost_on, costs.back_on),
            cost_off=_interleaved(costs.cost_off, costs.back_off),
            price=costs.budget_m.repeat(2),
            existing=costs.existing.repeat(2),
            buildable=costs.buildable.repeat(2),
            origin=np.searchsorted(vertices, self.origin),
            destination=np.searchsorted(vertices, self.destination),
            trips=self.trips,
            budget=None if budget_km is None else instance_budget(budget_km),
            node_ids=vertices.tolist(),
        )


def instance_budget(budget_km: float) -> float:
    """Kilometres of street as an instance's budget: metres, in both directions."""
    return 2000 * budget_km


def arcs_of(blocks: Flags) -> list[int]:
    """The ids of both arcs of the marked blocks."""
    return np.flatnonzero(blocks.repeat(2)).tolist()


def _interleaved(along: Floats | Ints, against: Floats | Ints) -> Floats:
    return np.column_stack((along, against)).ravel().astype(np.float64)
