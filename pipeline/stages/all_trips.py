"""The step of optimize that scores each plan on all the file's trips, where it was made for pairs drawn from them."""

from collections.abc import Callable

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.model import Model
from pipeline.database.queries import execute
from pipeline.database.records import Facts
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

_ALL_TRIPS = """
SELECT origin_vertices AS origin, destination_vertices AS destination, trips
FROM resample_pairs WHERE resample = 0 AND held_out
"""
_PLANS = "SELECT budget_km, jump_penalty_m FROM plans ORDER BY budget_km"


def score_all_trips(schema: StudySchema, _study: Study) -> Callable[[Connection], Facts]:
    """Gives the function that hands over the savings, which are stored as the step's facts."""
    with schema.transaction() as db:
        pairs = execute(db, _ALL_TRIPS).mappings().first()
        if pairs is None:
            return lambda _db: {}
        model = Model.stored(db, weighted=False)
        plans = [(plan, model.stored_works(db, plan.budget_km)) for plan in execute(db, _PLANS).all()]

    all_trips = pd.DataFrame(dict(pairs))
    savings = []
    for plan, works in plans:
        scored = model.evaluate(works, plan.jump_penalty_m, all_trips)
        savings.append({"budget_km": plan.budget_km, "saving": scored.cost_saved})
    return lambda _db: {"all_trips_savings": savings}
