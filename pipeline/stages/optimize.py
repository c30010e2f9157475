"""optimize: costs and pairs into a plan for each budget."""

from collections.abc import Callable

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.layout import Layout
from pipeline.city.menu import pick
from pipeline.city.model import Model
from pipeline.city.planning import BudgetPlan, budget_label, plan_budgets, search_options
from pipeline.city.searches import read_searches, store_searches
from pipeline.city.solving import with_bars
from pipeline.city.what_if import WhatIf, is_switched_on
from pipeline.city.works import Works
from pipeline.console import say
from pipeline.database.records import Facts
from pipeline.database.tables import replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import PlanSettings, Study
from pipeline.words import _, terminal_words

_FIGURES = (
    "objective", "baseline", "lower_bound", "gap", "share_of_best_saving", "proved_optimal", "share_on_cycleway",
    "share_on_cycleway_by_arcs", "jumps", "thesis_objective", "seconds", "trips_helped", "untidy_objective",
)  # fmt: skip


def optimize(schema: StudySchema, study: Study, *, afresh: bool) -> Callable[[Connection], Facts]:
    """Solve every budget, with no transaction open. Gives the function that stores the plans."""
    settings = study.plan
    if not settings.kilometres:
        return _store_nothing
    with schema.transaction() as db:
        model = Model.stored(db)
        stored = [] if afresh else read_searches(db, "plan_searches")

    options = search_options(settings)
    what_if = WhatIf(model, settings, options, stored) if is_switched_on(settings) else None
    plans = plan_budgets(model, settings, with_bars(**options), what_if=what_if)

    resumed_km = [budget_km for budget_km in settings.kilometres if what_if and what_if.resumed(budget_km)]
    _tell_of_stored_plans(resumed_km, settings)

    def store(db: Connection) -> Facts:
        figures = pd.DataFrame([_figures(model, plan) for plan in plans])
        replace_rows(db, "plans", figures.assign(method=settings.method))
        replace_rows(db, "plan_blocks", pd.concat(_blocks(model, plan) for plan in plans))
        replace_rows(db, "plan_crossings", pd.concat(_crossings(model, plan) for plan in plans))
        store_searches(db, "plan_searches", what_if.done if what_if else ())
        return {"searches": [_about_search(plan, resumed=plan.budget_km in resumed_km) for plan in plans]}

    return store


def _store_nothing(db: Connection) -> Facts:
    for table in ("plans", "plan_blocks", "plan_crossings", "plan_searches"):
        replace_rows(db, table, None)
    return {}


def _tell_of_stored_plans(budgets_km: list[float], settings: PlanSettings) -> None:
    if budgets_km:
        budgets = terminal_words().listed([budget_label(budget_km, settings) for budget_km in budgets_km])
        message = _("  Started from the stored plan for {budgets}. For a full search, run with --from optimize.")
        say(message.format(budgets=budgets))


def _about_search(budget_plan: BudgetPlan, *, resumed: bool) -> Facts:
    """The keys of the summary that say how a plan was found."""
    return {"budget_km": budget_plan.budget_km, "from_stored_plan": resumed}


def _figures(model: Model, budget_plan: BudgetPlan) -> dict[str, object]:
    plan = budget_plan.plan
    return {name: getattr(plan, name) for name in _FIGURES} | {
        "budget_km": budget_plan.budget_km,
        "built_m": model.city.length_m[Works.of(plan).blocks].sum(),
        "unweighted_cost_saved": plan.cost_saved if model.weighting else None,
        "jump_penalty_m": plan.jump_penalty,
        "free_objective": budget_plan.free_objective,
        "phasing_cost_least": budget_plan.phasing_cost.least,
        "phasing_cost_most": budget_plan.phasing_cost.most,
        "orders_cost_least": budget_plan.constraints_cost.least,
        "orders_cost_most": budget_plan.constraints_cost.most,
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
