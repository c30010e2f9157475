"""The step of optimize that cuts each plan into projects and ranks them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from pipeline.city.arrays import Ints
from pipeline.city.building_order import building_order
from pipeline.city.model import Model
from pipeline.city.project_groups import group_projects
from pipeline.city.works import NOTHING, Works
from pipeline.database.queries import execute, value
from pipeline.database.tables import read_layer, replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

# A block belongs to the phase in which it got its present treatment.
_BUILT = """
SELECT budget_km, block_id, source, target, coalesce(name, '') AS name, length_m,
       coalesce(spent_m, length_m) AS spent_m, coalesce(treatment, '') AS treatment, trips, saving, geom,
       CASE WHEN :phased THEN min(budget_km) OVER (PARTITION BY block_id, treatment) ELSE 0 END AS phase
FROM plan_blocks JOIN blocks USING (block_id)
WHERE built ORDER BY 1, 2
"""
_CROSSINGS = """
SELECT budget_km, crossing_id, spent_m, trips, saving, geom,
       CASE WHEN :phased THEN min(budget_km) OVER (PARTITION BY crossing_id) ELSE 0 END AS phase
FROM plan_crossings JOIN crossings USING (crossing_id) ORDER BY 1, 2
"""
_RIDDEN = """
SELECT source, target, length_m, trips, geom FROM plan_blocks JOIN blocks USING (block_id)
WHERE budget_km = :km AND NOT built AND trips > 0 ORDER BY block_id
"""
_INSERT = """
INSERT INTO projects (budget_km, rank, block_ids, crossing_ids, saving_added, saving_alone, saving_last)
VALUES (:budget_km, :rank, :block_ids, :crossing_ids, :saving_added, :saving_alone, :saving_last)
"""


class _StoredPlan(NamedTuple):
    """A plan's works, their rows, and those of the other blocks that are ridden under it."""

    works: Works
    blocks: GeoDataFrame
    crossings: GeoDataFrame
    ridden: GeoDataFrame


def rank_projects(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Gives the function that stores the projects."""
    with schema.transaction() as db:
        if not value(db, "SELECT EXISTS (TABLE plans)"):
            return lambda db: replace_rows(db, "projects", None)
        model = Model.stored(db)
        blocks = read_layer(db, _BUILT, phased=study.plan.phased)
        crossings = read_layer(db, _CROSSINGS, phased=study.plan.phased)
        budgets_km = sorted({*blocks["budget_km"], *crossings["budget_km"]})
        plans = {
            km: _StoredPlan(
                works=model.stored_works(db, km),
                blocks=blocks[blocks["budget_km"] == km].reset_index(drop=True),
                crossings=crossings[crossings["budget_km"] == km].reset_index(drop=True),
                ridden=read_layer(db, _RIDDEN, km=km),
            )
            for km in budgets_km
        }

    rows = []
    for budget_km, plan in plans.items():
        ranked = _ranked(model, plan, study.plan.jump_penalty_m)
        rows += ranked.assign(budget_km=budget_km).to_dict("records")

    def store(db: Connection) -> None:
        replace_rows(db, "projects", None)
        for row in rows:
            plain = {name: cell.item() if isinstance(cell, np.generic) else cell for name, cell in row.items()}
            execute(db, _INSERT, **plain)

    return store


def _ranked(model: Model, plan: _StoredPlan, jump_penalty_m: float) -> pd.DataFrame:
    """The plan's rows of the table projects, but for the budget."""
    project = group_projects(plan.blocks, plan.crossings, plan.ridden)
    of_blocks, of_crossings = np.split(project, [len(plan.blocks)])

    works = pd.concat([table[["phase", "spent_m", "saving"]].astype(float) for table in (plan.blocks, plan.crossings)])
    totals = works.groupby(project).agg({"phase": "min", "spent_m": "sum", "saving": "sum"})
    ends = plan.blocks[["source", "target"]].to_numpy()
    totals["vertices"] = [set(ends[of_blocks == one].ravel()) for one in totals.index]

    block_ids = plan.blocks["block_id"].to_numpy()
    crossing_ids = plan.crossings["crossing_id"].to_numpy()
    of_all_blocks = _of_all(model.city.block_id, block_ids, of_blocks)
    of_all_crossings = _of_all(model.crossings.crossing_id, crossing_ids, of_crossings)
    with model.project_savings(plan.works, of_all_blocks, of_all_crossings, jump_penalty_m) as saving:
        ranked = building_order(totals, saving)

    return ranked.assign(
        rank=range(1, len(ranked) + 1),
        block_ids=[block_ids[of_blocks == one].tolist() for one in ranked.index],
        crossing_ids=[crossing_ids[of_crossings == one].tolist() for one in ranked.index],
    )


def _of_all(all_ids: Ints, built_ids: Ints, project: Ints) -> Ints:
    """The project of each of `all_ids`, or NOTHING."""
    of_all = pd.Series(project, built_ids).reindex(all_ids, fill_value=NOTHING)
    return np.asarray(of_all, np.int64)
