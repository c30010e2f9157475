"""optimize: a plan for each budget."""

import numpy as np

from pipeline.city import City
from pipeline.costs import CostProblem, block_costs
from pipeline.database.store import Store
from pipeline.planning import BudgetPlan, plan_budgets
from pipeline.workspace import Workspace

_FIGURES = (
    "objective", "baseline", "lower_bound", "gap", "share_of_best_saving", "proved_optimal", "share_on_cycleway",
    "share_on_cycleway_by_arcs", "jumps", "thesis_objective", "seconds",
)  # fmt: skip


def optimize(workspace: Workspace) -> None:
    """Price the blocks, solve every budget and store the plans."""
    study, store = workspace.study, workspace.store
    city = City(store)
    costs, problems = block_costs(store, study, city)
    plans = plan_budgets(city, costs, study.plan)
    store.empty("block_costs", "cost_problems", "plans", "plan_blocks")
    store.copy("block_costs", {"block_id": city.block_id} | vars(costs))
    store.copy(
        "cost_problems", {name: [getattr(problem, name) for problem in problems] for name in CostProblem._fields}
    )
    for plan in plans:
        _store_plan(store, city, plan, study.plan.method)


def _store_plan(store: Store, city: City, budget_plan: BudgetPlan, method: str) -> None:
    budget_km, plan, free_objective = budget_plan
    built, trips = plan.is_built[::2], plan.flow.reshape(-1, 2).sum(axis=1)
    row = {name: getattr(plan, name) for name in _FIGURES} | {
        "budget_km": budget_km,
        "method": method,
        "built_m": city.length_m[built].sum(),
        "jump_penalty_m": plan.jump_penalty,
        "free_objective": free_objective,
    }
    store.copy("plans", {name: [value] for name, value in row.items()})
    columns = {
        "budget_km": np.full(len(built), budget_km),
        "block_id": city.block_id,
        "built": built,
        "trips": trips,
        "saving": plan.saving.reshape(-1, 2).sum(axis=1),
        "jumps_at_source": plan.jump_trips[::2],
        "jumps_at_target": plan.jump_trips[1::2],
    }
    store.copy("plan_blocks", {name: values[built | (trips > 0)] for name, values in columns.items()})
