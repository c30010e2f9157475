"""The step of optimize that cuts each plan into projects and ranks them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from pipeline.city.arrays import Flags
from pipeline.city.corridors import building_order
from pipeline.city.model import Model
from pipeline.city.works import Works
from pipeline.database.queries import execute, value
from pipeline.database.tables import read_layer, replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

# A block belongs to the phase in which it got its present treatment.
_BUILT = """
SELECT budget_km, block_id, source, target, coalesce(name, '') AS name, length_m,
       coalesce(spent_m, length_m) AS spent_m, saving, geom,
       CASE WHEN :phased THEN min(budget_km) OVER (PARTITION BY block_id, treatment) ELSE 0 END AS phase
FROM plan_blocks JOIN blocks USING (block_id)
WHERE built ORDER BY 1, 2
"""
_CROSSINGS = """
SELECT budget_km, crossing_id, spent_m, saving, geom,
       CASE WHEN :phased THEN min(budget_km) OVER (PARTITION BY crossing_id) ELSE 0 END AS phase
FROM plan_crossings JOIN crossings USING (crossing_id) ORDER BY 1, 2
"""
_INSERT = """
INSERT INTO projects (budget_km, rank, block_ids, crossing_ids, saving_added, saving_alone, saving_last)
VALUES (:budget_km, :rank, :block_ids, :crossing_ids, :saving_added, :saving_alone, :saving_last)
"""


def rank_projects(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Gives the function that stores the projects."""
    with schema.transaction() as db:
        if not value(db, "SELECT EXISTS (TABLE plans)"):
            return lambda db: replace_rows(db, "projects", None)
        model = Model.stored(db)
        blocks = read_layer(db, _BUILT, phased=study.plan.phased)
        crossings = read_layer(db, _CROSSINGS, phased=study.plan.phased)
        plans = {km: model.stored_works(db, km) for km in sorted({*blocks["budget_km"], *crossings["budget_km"]})}

    rows = []
    for budget_km, works in plans.items():
        own = (table[table["budget_km"] == budget_km].reset_index(drop=True) for table in (blocks, crossings))
        ranked = _ranked(model, works, study.plan.jump_penalty_m, *own)
        rows += ranked.assign(budget_km=budget_km).to_dict("records")

    def store(db: Connection) -> None:
        replace_rows(db, "projects", None)
        for row in rows:
            plain = {name: cell.item() if isinstance(cell, np.generic) else cell for name, cell in row.items()}
            execute(db, _INSERT, **plain)

    return store


def _ranked(
    model: Model, works: Works, jump_penalty_m: float, blocks: GeoDataFrame, crossings: GeoDataFrame
) -> pd.DataFrame:
    block_ids, crossing_ids = blocks["block_id"].to_numpy(), crossings["crossing_id"].to_numpy()
    with model.scoring(works, jump_penalty_m) as score:

        def objective(chosen: Flags) -> float:
            on_blocks = np.isin(model.city.block_id, block_ids[chosen[: len(blocks)]])
            at_crossings = np.isin(model.crossings.crossing_id, crossing_ids[chosen[len(blocks) :]])
            return score(works.only(on_blocks, at_crossings))

        return building_order(blocks, crossings, objective)
