"""The step of optimize that cuts each plan into projects and ranks them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from pipeline.city.arrays import Flags
from pipeline.city.building_order import building_order, savings_in_order
from pipeline.city.model import Model
from pipeline.city.project_groups import group_projects
from pipeline.city.works import Works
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


def rank_projects(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Gives the function that stores the projects."""
    with schema.transaction() as db:
        if not value(db, "SELECT EXISTS (TABLE plans)"):
            return lambda db: replace_rows(db, "projects", None)
        model = Model.stored(db)
        blocks = read_layer(db, _BUILT, phased=study.plan.phased)
        crossings = read_layer(db, _CROSSINGS, phased=study.plan.phased)
        plans = {km: model.stored_works(db, km) for km in sorted({*blocks["budget_km"], *crossings["budget_km"]})}
        ridden = {km: read_layer(db, _RIDDEN, km=km) for km in plans}

    rows = []
    for budget_km, works in plans.items():
        own = (table[table["budget_km"] == budget_km].reset_index(drop=True) for table in (blocks, crossings))
        ranked = _ranked(model, works, study.plan.jump_penalty_m, ridden[budget_km], *own)
        rows += ranked.assign(budget_km=budget_km).to_dict("records")

    def store(db: Connection) -> None:
        replace_rows(db, "projects", None)
        for row in rows:
            plain = {name: cell.item() if isinstance(cell, np.generic) else cell for name, cell in row.items()}
            execute(db, _INSERT, **plain)

    return store


def _ranked(  # noqa: PLR0913, PLR0917
    model: Model,
    works: Works,
    jump_penalty_m: float,
    ridden: GeoDataFrame,
    blocks: GeoDataFrame,
    crossings: GeoDataFrame,
) -> pd.DataFrame:
    project = group_projects(blocks, crossings, ridden)
    of_blocks, of_crossings = np.split(project, [len(blocks)])
    parts = pd.concat([table[["phase", "spent_m", "saving"]].astype(float) for table in (blocks, crossings)])
    totals = parts.groupby(project).agg({"phase": "min", "spent_m": "sum", "saving": "sum"})
    ends = blocks[["source", "target"]].to_numpy()
    totals["vertices"] = [set(ends[of_blocks == one].ravel()) for one in totals.index]

    block_ids = blocks["block_id"].to_numpy()
    crossing_ids = crossings["crossing_id"].to_numpy()

    def part(chosen: Flags) -> Works:
        on_blocks = np.isin(model.city.block_id, block_ids[chosen[of_blocks]])
        at_crossings = np.isin(model.crossings.crossing_id, crossing_ids[chosen[of_crossings]])
        return works.only(on_blocks, at_crossings)

    with model.scoring(works, jump_penalty_m) as score:
        ranked = building_order(totals, lambda chosen: score(part(chosen)))

    # The weights decide the order, but the savings that are shown count every trip alike.
    if model.weighting:
        with model.scoring(works, jump_penalty_m, weighted=False) as score:
            ranked = savings_in_order(ranked, lambda chosen: score(part(chosen)))

    return ranked.assign(
        rank=range(1, len(ranked) + 1),
        block_ids=[block_ids[of_blocks == one].tolist() for one in ranked.index],
        crossing_ids=[crossing_ids[of_crossings == one].tolist() for one in ranked.index],
    )
