"""A study's blocks, costs and pairs as the optimiser's instance."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from optimizer import Instance
from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.database.tables import read_table
from pipeline.errors import StudyError

_COSTS = """
SELECT block_costs.*, coalesce(ordered, '') AS ordered
FROM block_costs JOIN blocks USING (block_id) LEFT JOIN ordered_blocks USING (block_id) WHERE rideable ORDER BY 1
"""
_PAIRS = """
SELECT origin_vertex AS origin, destination_vertex AS destination, sum(trips::numeric)::float8 AS trips
FROM pairs GROUP BY 1, 2 ORDER BY 1, 2
"""


class City:
    """The blocks that can be ridden, and the trips between vertices.

    Block `i` gives arc `2i` along its line and arc `2i + 1` against it. An instance's budget counts both arcs.
    Costs are a table like block_costs, with a row for each of these blocks.
    """

    def __init__(self, db: Connection, pairs: pd.DataFrame | None = None) -> None:
        blocks = read_table(db, "SELECT block_id, source, target, length_m FROM blocks WHERE rideable ORDER BY 1")
        self.pairs = read_table(db, _PAIRS) if pairs is None else pairs
        if self.pairs.empty or blocks.empty:
            raise StudyError("The table blocks or pairs was emptied by hand. Run the study with --from split.")
        self.block_id: Ints = blocks["block_id"].to_numpy()
        self.source: Ints = blocks["source"].to_numpy()
        self.target: Ints = blocks["target"].to_numpy()
        self.length_m: Floats = blocks["length_m"].to_numpy()

    def plain_costs(self) -> pd.DataFrame:
        """Costs by length alone."""
        lengths = dict.fromkeys(("cost_on", "cost_off", "back_on", "back_off", "budget_m"), self.length_m)
        return pd.DataFrame(lengths | {"buildable": True, "existing": False})

    def instance(
        self, costs: pd.DataFrame, budget_km: float | None = None, pairs: pd.DataFrame | None = None
    ) -> Instance:
        """The instance under these costs, for the city's own pairs unless others are given."""
        pairs = self.pairs if pairs is None else pairs
        if len(costs) != len(self.block_id):
            raise StudyError("The table block_costs lacks a row for some block. Run the study with --from optimize.")
        vertices = np.unique(np.r_[self.source, self.target, pairs["origin"], pairs["destination"]])
        source, target = np.searchsorted(vertices, self.source), np.searchsorted(vertices, self.target)
        return Instance.from_arrays(
            tail=np.c_[source, target].ravel(),
            head=np.c_[target, source].ravel(),
            length=self.length_m.repeat(2),
            cost_on=costs[["cost_on", "back_on"]].to_numpy().ravel(),
            cost_off=costs[["cost_off", "back_off"]].to_numpy().ravel(),
            price=costs["budget_m"].repeat(2),
            existing=costs["existing"].repeat(2),
            buildable=costs["buildable"].repeat(2),
            origin=np.searchsorted(vertices, pairs["origin"]),
            destination=np.searchsorted(vertices, pairs["destination"]),
            trips=pairs["trips"],
            budget=None if budget_km is None else instance_budget(budget_km),
            node_ids=vertices.tolist(),
        )


def stored_costs(db: Connection) -> pd.DataFrame:
    """The table block_costs with what is `ordered`, in the order of a city's blocks."""
    return read_table(db, _COSTS)


def instance_budget(budget_km: float) -> float:
    """Kilometres of street as an instance's budget: metres, in both directions."""
    return 2000 * budget_km


def arcs_of(blocks: Flags) -> list[int]:
    """The ids of both arcs of the marked blocks."""
    return np.flatnonzero(blocks.repeat(2)).tolist()
