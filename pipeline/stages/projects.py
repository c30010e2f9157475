"""The step of optimize that cuts each plan into projects and ranks them."""

from collections.abc import Callable

import numpy as np
from sqlalchemy import Connection

import optimizer
from pipeline.city.arrays import Flags
from pipeline.city.corridors import building_order
from pipeline.city.instances import City, stored_costs
from pipeline.database.queries import execute
from pipeline.database.tables import read_layer, replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

_BUILT = """
SELECT budget_km, block_id, source, target, coalesce(name, '') AS name, length_m, budget_m, saving, geom,
       CASE WHEN :phased THEN min(budget_km) OVER (PARTITION BY block_id) ELSE 0 END AS phase
FROM plan_blocks JOIN blocks USING (block_id) JOIN block_costs USING (block_id)
WHERE built ORDER BY 1, 2
"""
_INSERT = "INSERT INTO projects VALUES (:budget_km, :rank, :block_ids, :saving_added, :saving_alone, :saving_last)"


def rank_projects(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Gives the function that stores the projects."""
    with schema.transaction() as db:
        city, costs, plans = City(db), stored_costs(db), read_layer(db, _BUILT, phased=study.plan.phased)
    rows = []
    with optimizer.scoring(city.instance(costs), jump_penalty=study.plan.jump_penalty_m) as score:
        for budget_km, built in plans.groupby("budget_km"):
            places = np.searchsorted(city.block_id, built["block_id"])

            def objective(chosen: Flags, places: np.ndarray = places) -> float:
                return score(np.bincount(places, chosen, len(costs)).repeat(2))

            rows += (
                building_order(built.reset_index(drop=True), objective).assign(budget_km=budget_km).to_dict("records")
            )

    def store(db: Connection) -> None:
        replace_rows(db, "projects", None)
        for row in rows:
            execute(
                db,
                _INSERT,
                **{name: cell.item() if isinstance(cell, np.generic) else cell for name, cell in row.items()},
            )

    return store
