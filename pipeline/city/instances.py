"""A study's blocks and pairs as the optimiser's graph."""

from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

import optimizer
from optimizer import Instance
from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.city.layout import Layout
from pipeline.database.tables import read_table
from pipeline.errors import StudyError
from pipeline.words import _

_BLOCKS = """
SELECT block_id, source, target, length_m,
       block_id IN (SELECT block_id FROM candidate_blocks WHERE NOT no_route) AS unbuilt
FROM blocks WHERE rideable ORDER BY 1
"""


def pairs_query(table: str) -> str:
    """The trips between vertices in `pairs`, or in a table like it."""
    return (
        "SELECT origin_vertex AS origin, destination_vertex AS destination, sum(trips::numeric)::float8 AS trips "
        f"FROM {table} GROUP BY 1, 2 ORDER BY 1, 2"
    )


class City:
    """The blocks that can be ridden, once they are built if they are new links, and the trips between vertices."""

    def __init__(self, db: Connection, pairs: pd.DataFrame | None = None) -> None:
        blocks = read_table(db, _BLOCKS)
        self.pairs = read_table(db, pairs_query("pairs")) if pairs is None else pairs
        if self.pairs.empty or blocks.empty:
            raise StudyError(_("The table blocks or pairs was emptied by hand. Run the study with --from split."))

        self.block_id: Ints = blocks["block_id"].to_numpy()
        self.source: Ints = blocks["source"].to_numpy()
        self.target: Ints = blocks["target"].to_numpy()
        self.length_m: Floats = blocks["length_m"].to_numpy()
        self._unbuilt: Flags = blocks["unbuilt"].to_numpy()

    def shortest_routes_m(self, length_m: Floats | None = None) -> Floats:
        """The length of each pair's shortest route today, by the blocks' own lengths or by these."""
        length = Layout.on_arcs(self.length_m if length_m is None else length_m)
        cost_today = np.where(Layout.on_arcs(self._unbuilt), np.inf, length)
        return optimizer.shortest_lengths(self.instance(None, length=length, cost_off=cost_today))

    def instance(self, pairs: pd.DataFrame | None, **of_arcs: Any) -> Instance:  # noqa: ANN401
        """An instance with these arguments of `Instance.from_arrays`, for the city's own pairs or for others."""
        pairs = self.pairs if pairs is None else pairs
        vertices = np.unique(np.r_[self.source, self.target, pairs["origin"], pairs["destination"]])
        source = np.searchsorted(vertices, self.source)
        target = np.searchsorted(vertices, self.target)

        of_arcs.setdefault("length", Layout.on_arcs(self.length_m))
        return Instance.from_arrays(
            tail=Layout.on_arcs(source, target),
            head=Layout.on_arcs(target, source),
            origin=np.searchsorted(vertices, pairs["origin"]),
            destination=np.searchsorted(vertices, pairs["destination"]),
            trips=pairs["trips"],
            node_ids=vertices.tolist(),
            **of_arcs,
        )
