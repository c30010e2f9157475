"""The step of optimize that weighs the pairs, by their zones' priority and for new trips."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.city.model import Model
from pipeline.city.weights import new_trip_weights
from pipeline.city.zoning import planned_pairs, read_zones, trip_ends, vertex_positions, zones_at, zones_of_ends
from pipeline.database.queries import value
from pipeline.database.tables import add_rows, replace_rows
from pipeline.errors import StudyError
from pipeline.study.settings import Study
from pipeline.words import _


def weigh_pairs(db: Connection, study: Study) -> None:
    """Fill the tables of weights. They stay empty if all trips count alike."""
    for table in ("weighting", "pair_weights", "vertex_priorities"):
        replace_rows(db, table, None)

    new_trips = study.plan.objective == "new_trips"
    by_priority = value(db, "SELECT EXISTS (SELECT FROM zones WHERE priority <> 1)")
    if not (new_trips or by_priority):
        return

    pairs = planned_pairs(db).assign(priority=1.0)
    if by_priority:
        pairs["priority"], at_vertices = _priorities(db, pairs)
        add_rows(db, "vertex_priorities", at_vertices[at_vertices != 1].rename("priority").reset_index())
    if not (pairs["trips"] * pairs["priority"]).any():
        message = _(
            "Every trip that can be routed runs between zones of priority 0, so no plan is better than another. "
            "In the column that `priority` names under [zones], give ordinary zones 1 and priority zones more."
        )
        raise StudyError(message)

    pairs["weight"] = pairs["priority"]
    if new_trips:
        pairs["weight"] *= _for_new_trips(db, pairs, study.plan.jump_penalty_m)
    add_rows(db, "pair_weights", pairs)

    weighting = {"new_trips": new_trips, "priority": by_priority, "jump_penalty_m": study.plan.jump_penalty_m}
    add_rows(db, "weighting", pd.DataFrame([weighting]))


def _priorities(db: Connection, pairs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each pair's, and each vertex's: that of the trips which start or end there, or else of the zone around it."""
    zones = read_zones(db)
    of_zone = zones.set_index("zone")["priority"]
    ends = trip_ends(db, pairs)
    ends["priority"] = zones_of_ends(ends, zones).map(of_zone).fillna(1.0)

    at_origin, at_destination = np.split(ends["priority"].to_numpy(), 2)
    of_pairs = pd.Series((at_origin + at_destination) / 2, pairs.index)

    sums = ends.assign(weighted=ends["trips"] * ends["priority"]).groupby("vertex_id")[["weighted", "trips"]].sum()
    by_location = zones_at(vertex_positions(db), zones).map(of_zone).fillna(1.0)
    return of_pairs, (sums["weighted"] / sums["trips"]).combine_first(by_location)


def _for_new_trips(db: Connection, pairs: pd.DataFrame, jump_penalty_m: float) -> pd.Series:
    """Each pair's factor for the objective of new trips."""
    model = Model.stored(db, weighted=False)
    own = model.city.pairs
    cost_today_m = model.evaluate(model.committed.none(), jump_penalty_m).pair_cost
    weights = own.assign(weight=new_trip_weights(own["trips"].to_numpy(), cost_today_m))

    by_vertices = weights.set_index(["origin", "destination"])["weight"]
    ends = ["origin_vertex", "destination_vertex"]
    return pairs[ends].join(by_vertices, ends)["weight"]
