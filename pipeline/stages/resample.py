"""The step of optimize that plans for halves of the sample, and scores each plan on the other half."""

from collections.abc import Callable

import pandas as pd
from sqlalchemy import Connection

import optimizer
from optimizer import Plan
from pipeline.city.instances import City, arcs_of, instance_budget, stored_costs
from pipeline.city.planning import Orders, quick_options
from pipeline.city.solving import side_by_side
from pipeline.database.queries import execute
from pipeline.database.tables import replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study
from pipeline.words import _

_INSERT = "INSERT INTO resample_plans VALUES (:budget_km, :resample, :saving, :block_ids)"


def resample(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Gives the function that stores the plans. None of them starts from a plan that has seen its held-out half."""
    with schema.transaction() as db:
        sets = {
            (number, held_out): pd.DataFrame({"origin": origins, "destination": destinations, "trips": trips})
            for number, held_out, origins, destinations, trips in execute(db, "TABLE resample_pairs")
        }
        numbers = sorted(number for number, held_out in sets if held_out and (number, False) in sets)
        if not numbers:
            return lambda db: replace_rows(db, "resample_plans", None)
        city, costs = City(db), stored_costs(db)

    orders = Orders.of(costs)

    def plans_of(turn: int, solve: Callable[..., Plan]) -> list[dict[str, object]]:
        used = city.instance(orders.applied_to(costs), pairs=sets[numbers[turn], False])
        unseen = city.instance(costs, pairs=sets[numbers[turn], True])
        rows: list[dict[str, object]] = []
        for budget_km in study.plan.kilometres:
            plan = solve(used, budget=instance_budget(orders.left_km(costs, budget_km)), **quick_options(study.plan))
            built = plan.is_built[::2] | orders.must
            saving = optimizer.evaluate(unseen, arcs_of(built), jump_penalty=plan.jump_penalty).cost_saved
            block_ids = city.block_id[built].tolist()
            rows.append({"budget_km": budget_km, "resample": numbers[turn], "saving": saving, "block_ids": block_ids})
        return rows

    found = side_by_side(plans_of, len(numbers), _("Planning for halves of the sample"))

    def store(db: Connection) -> None:
        replace_rows(db, "resample_plans", None)
        for row in (row for rows in found for row in rows):
            execute(db, _INSERT, **row)

    return store
