"""optimize: costs and pairs into a plan for each budget."""

from collections.abc import Callable

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.instances import City
from pipeline.city.model import Model
from pipeline.city.planning import BudgetPlan, plan_budgets, search_options
from pipeline.city.solving import with_bars
from pipeline.database.tables import replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

_FIGURES = (
    "objective", "baseline", "lower_bound", "gap", "share_of_best_saving", "proved_optimal", "share_on_cycleway",
    "share_on_cycleway_by_arcs", "jumps", "thesis_objective", "seconds", "trips_helped", "untidy_objective",
)  # fmt: skip


def optimize(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Solve every budget, with no transaction open. Gives the function that stores the plans."""
    with schema.transaction() as db:
        model = Model.stored(db)
    city = model.city
    plans = plan_budgets(model, study.plan, with_bars(**search_options(study.plan)))

    def store(db: Connection) -> None:
        replace_rows(
            db, "plans", pd.DataFrame([_figures(city, plan) for plan in plans]).assign(method=study.plan.method)
        )
        replace_rows(db, "plan_blocks", pd.concat(_blocks(city, plan) for plan in plans))

    return store


def _figures(city: City, budget_plan: BudgetPlan) -> dict[str, object]:
    plan = budget_plan.plan
    return {name: getattr(plan, name) for name in _FIGURES} | {
        "budget_km": budget_plan.budget_km,
        "built_m": city.length_m[plan.is_built[::2]].sum(),
        "jump_penalty_m": plan.jump_penalty,
        "free_objective": budget_plan.free_objective,
        **dict(zip(("phasing_cost_least", "phasing_cost_most"), budget_plan.phasing_cost, strict=True)),
        **dict(zip(("orders_cost_least", "orders_cost_most"), budget_plan.orders_cost, strict=True)),
    }


def _blocks(city: City, budget_plan: BudgetPlan) -> pd.DataFrame:
    plan = budget_plan.plan
    blocks = pd.DataFrame(
        {
            "budget_km": budget_plan.budget_km,
            "block_id": city.block_id,
            "built": plan.is_built[::2],
            "trips": plan.flow.reshape(-1, 2).sum(axis=1),
            "saving": plan.saving.reshape(-1, 2).sum(axis=1),
            "jumps_at_source": plan.jump_trips[::2],
            "jumps_at_target": plan.jump_trips[1::2],
        }
    )
    return blocks[blocks["built"] | (blocks["trips"] > 0)]
