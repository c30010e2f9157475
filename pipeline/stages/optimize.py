"""optimize: costs and pairs into a plan for each budget."""

from collections.abc import Callable

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.layout import Layout
from pipeline.city.menu import pick
from pipeline.city.model import Model
from pipeline.city.planning import BudgetPlan, plan_budgets, search_options
from pipeline.city.solving import with_bars
from pipeline.city.works import Works
from pipeline.database.tables import replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

_FIGURES = (
    "objective", "baseline", "lower_bound", "gap", "share_of_best_saving", "proved_optimal", "share_on_cycleway",
    "share_on_cycleway_by_arcs", "jumps", "thesis_objective", "seconds", "trips_helped", "untidy_objective",
)  # fmt: skip


def optimize(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Solve every budget, with no transaction open. Gives the function that stores the plans."""
    if not study.plan.kilometres:
        return _store_nothing
    with schema.transaction() as db:
        model = Model.stored(db)
    plans = plan_budgets(model, study.plan, with_bars(**search_options(study.plan)))

    def store(db: Connection) -> None:
        figures = pd.DataFrame([_figures(model, plan) for plan in plans])
        replace_rows(db, "plans", figures.assign(method=study.plan.method))
        replace_rows(db, "plan_blocks", pd.concat(_blocks(model, plan) for plan in plans))
        replace_rows(db, "plan_crossings", pd.concat(_crossings(model, plan) for plan in plans))

    return store


def _store_nothing(db: Connection) -> None:
    for table in ("plans", "plan_blocks", "plan_crossings"):
        replace_rows(db, table, None)


def _figures(model: Model, budget_plan: BudgetPlan) -> dict[str, object]:
    plan = budget_plan.plan
    return {name: getattr(plan, name) for name in _FIGURES} | {
        "budget_km": budget_plan.budget_km,
        "built_m": model.city.length_m[Works.of(plan).blocks].sum(),
        "unweighted_cost_saved": plan.cost_saved if model.weighting else None,
        "jump_penalty_m": plan.jump_penalty,
        "free_objective": budget_plan.free_objective,
        **dict(zip(("phasing_cost_least", "phasing_cost_most"), budget_plan.phasing_cost, strict=True)),
        **dict(zip(("orders_cost_least", "orders_cost_most"), budget_plan.orders_cost, strict=True)),
    }


def _blocks(model: Model, budget_plan: BudgetPlan) -> pd.DataFrame:
    plan = budget_plan.plan
    works = Works.of(plan)
    cost, back = model.costs_under(works)
    blocks = pd.DataFrame(
        {
            "budget_km": budget_plan.budget_km,
            "block_id": model.city.block_id,
            "built": works.blocks,
            "trips": Layout.both_ways(plan.flow),
            "saving": Layout.both_ways(plan.saving),
            "jumps_at_source": Layout.forth(plan.jump_trips),
            "jumps_at_target": Layout.back(plan.jump_trips),
            "treatment": model.menu.names_of(works.treatment),
            "spent_m": pick(model.menu.price_m, works.treatment),
            "cost": cost,
            "back": back,
        }
    )
    return blocks[blocks["cost"].notna() | (blocks["trips"] > 0)]


def _crossings(model: Model, budget_plan: BudgetPlan) -> pd.DataFrame:
    plan = budget_plan.plan
    crossings = pd.DataFrame(
        {
            "budget_km": budget_plan.budget_km,
            "crossing_id": model.crossings.crossing_id,
            "trips": plan.crossing_trips,
            "saving": plan.crossing_saving,
            "spent_m": model.crossings.price_m,
        }
    )
    return crossings[plan.crossings]
