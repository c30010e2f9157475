"""The step of optimize that plans for halves of the sample, and scores each plan on the other half."""

from collections.abc import Callable

import pandas as pd
from sqlalchemy import Connection

from optimizer import Plan
from pipeline.city.model import Model
from pipeline.city.planning import quick_options
from pipeline.city.solving import side_by_side
from pipeline.city.works import Works
from pipeline.database.queries import execute
from pipeline.database.tables import replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study
from pipeline.words import _

_INSERT = "INSERT INTO resample_plans VALUES (:budget_km, :resample, :saving, :block_ids)"


def resample(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Gives the function that stores the plans. None of them starts from a plan that has seen its held-out half."""
    with schema.transaction() as db:
        rows = execute(db, "TABLE fitted_resample_pairs").all() or execute(db, "TABLE resample_pairs").all()
        sets = {
            (number, held_out): pd.DataFrame({"origin": origins, "destination": destinations, "trips": trips})
            for number, held_out, origins, destinations, trips in rows
        }
        numbers = sorted(number for number, held_out in sets if held_out and (number, False) in sets)
        if not numbers or not study.plan.kilometres:
            return lambda db: replace_rows(db, "resample_plans", None)
        model = Model.stored(db)

    def plans_of(turn: int, solve: Callable[..., Plan]) -> list[dict[str, object]]:
        used, unseen = sets[numbers[turn], False], sets[numbers[turn], True]
        rows: list[dict[str, object]] = []
        for budget_km in study.plan.kilometres:
            works = Works.of(solve(model.instance(budget_km, used), **quick_options(study.plan)))
            saving = model.evaluate(works, study.plan.jump_penalty_m, unseen).cost_saved
            block_ids = model.city.block_id[works.blocks].tolist()
            rows.append({"budget_km": budget_km, "resample": numbers[turn], "saving": saving, "block_ids": block_ids})
        return rows

    found = side_by_side(plans_of, len(numbers), _("Planning for halves of the sample"))

    def store(db: Connection) -> None:
        replace_rows(db, "resample_plans", None)
        for row in (row for rows in found for row in rows):
            execute(db, _INSERT, **row)

    return store
