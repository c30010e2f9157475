"""The step of optimize that scores each plan on all the file's trips, where it was made for pairs drawn from them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sqlalchemy import Connection

import optimizer
from pipeline.city.instances import City, arcs_of, stored_costs
from pipeline.database.queries import execute
from pipeline.database.records import Facts
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

_ALL_TRIPS = """
SELECT origin_vertices AS origin, destination_vertices AS destination, trips
FROM resample_pairs WHERE resample = 0 AND held_out
"""
_PLANS = """
SELECT budget_km, jump_penalty_m,
       ARRAY(SELECT block_id FROM plan_blocks WHERE built AND plan_blocks.budget_km = plans.budget_km) AS block_ids
FROM plans ORDER BY budget_km
"""


def score_all_trips(schema: StudySchema, _study: Study) -> Callable[[Connection], Facts]:
    """Gives the function that hands over the savings, which are stored as the step's facts."""
    with schema.transaction() as db:
        pairs = execute(db, _ALL_TRIPS).mappings().first()
        if pairs is None:
            return lambda _db: {}
        city = City(db, pd.DataFrame(dict(pairs)))
        instance = city.instance(stored_costs(db))
        plans = execute(db, _PLANS).all()

    savings = []
    for plan in plans:
        built = arcs_of(np.isin(city.block_id, plan.block_ids))
        scored = optimizer.evaluate(instance, built, jump_penalty=plan.jump_penalty_m)
        savings.append({"budget_km": plan.budget_km, "saving": scored.cost_saved})
    return lambda _db: {"all_trips_savings": savings}
