"""How much each pair's trips count in the objective. See docs/access.md."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from optimizer import Plan
from pipeline.city.arrays import Floats
from pipeline.database.queries import execute
from pipeline.database.tables import read_table

# Several pairs of zones may share a pair of vertices.
_OWN_PRIORITIES = """
SELECT origin_vertex AS origin, destination_vertex AS destination,
       coalesce(sum((trips * priority)::numeric) / nullif(sum(trips::numeric), 0), 1)::float8 AS priority
FROM pair_weights GROUP BY 1, 2
"""
# These describe the riders, and so count every trip alike.
_OF_RIDERS = (
    "share_on_cycleway", "share_on_cycleway_by_arcs", "jumps", "flow", "saving", "jump_trips", "trips_helped",
    "crossing_trips", "crossing_saving", "pair_cost", "pair_length",
)  # fmt: skip


@dataclass(frozen=True)
class Weighting:
    """`own_priority` is for a city's own pairs. Any others take theirs from their vertices, where it is not 1."""

    new_trips: bool
    jump_penalty_m: float
    own_priority: Floats
    vertex_priority: pd.Series

    @classmethod
    def stored(cls, db: Connection, own_pairs: pd.DataFrame) -> "Weighting | None":
        """Read the weighting of the city's `own_pairs` of vertices. It is None if all trips count alike."""
        row = execute(db, "SELECT new_trips, jump_penalty_m FROM weighting").first()
        if row is None:
            return None

        own = own_pairs.merge(read_table(db, _OWN_PRIORITIES), how="left", on=["origin", "destination"])
        at_vertices = read_table(db, "SELECT vertex_id, priority FROM vertex_priorities").set_index("vertex_id")
        own_priority = own["priority"].fillna(1).to_numpy(np.float64)
        return cls(row.new_trips, row.jump_penalty_m, own_priority, at_vertices["priority"].astype(float))

    def priority(self, pairs: pd.DataFrame | None) -> Floats:
        """The mean of each pair's two ends. None stands for the city's own pairs."""
        if pairs is None:
            return self.own_priority
        ends = [self.vertex_priority.reindex(pairs[end], fill_value=1.0) for end in ("origin", "destination")]
        mean: Floats = np.mean(ends, axis=0)
        return mean


def new_trip_weights(trips: Floats, cost_today_m: Floats) -> Floats:
    """Give the mean trip's cost over each pair's own. These weights leave today's total cost as it is.

    Args:
        trips: Each pair's trips.
        cost_today_m: The riding cost of one of its trips with nothing built, in metres.
    """
    mean_cost_m = trips @ cost_today_m / (trips.sum() or 1)
    weights: Floats = np.divide(mean_cost_m, cost_today_m, out=np.zeros(len(trips)), where=cost_today_m > 0)
    return weights


@dataclass(frozen=True, eq=False)
class WeightedPlan(Plan):
    """Its objective, baseline and bound count trips times their weights. All else counts trips."""

    unweighted_cost_saved: float = 0.0

    @classmethod
    def of(cls, weighted: Plan, unweighted: Plan) -> "WeightedPlan":
        """From the same works, scored both ways."""
        figures = {field.name: getattr(weighted, field.name) for field in fields(Plan)}
        figures |= {name: getattr(unweighted, name) for name in _OF_RIDERS}
        return cls(**figures, unweighted_cost_saved=unweighted.cost_saved)

    @property
    def cost_saved(self) -> float:
        """The share of the cost of riding that the plan saves, with every trip counted alike."""
        return self.unweighted_cost_saved
