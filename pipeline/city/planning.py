"""Solves a study's budgets, free or in phases."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

import optimizer
from optimizer import Plan
from pipeline.city.instances import City, arcs_of, instance_budget
from pipeline.city.solving import solve_with_bar
from pipeline.study.settings import PlanSettings


class BudgetPlan(NamedTuple):
    """A budget's plan. For a later phase, `free_objective` is what the budget reaches without the earlier ones."""

    budget_km: float
    plan: Plan
    free_objective: float | None = None


def search_options(settings: PlanSettings) -> dict[str, Any]:
    """The study's settings as arguments of `optimizer.solve`."""
    names = ("method", "seconds", "iterations", "gap", "share", "seed", "yen_routes")
    return settings.settings(*names) | {"jump_penalty": settings.jump_penalty_m}


def quick_options(settings: PlanSettings) -> dict[str, Any]:
    """The same for a good plan with no proof, which is the same on every run."""
    method = "grasp" if settings.method == "exact" else settings.method
    return {"method": method, "seed": settings.seed, "jump_penalty": settings.jump_penalty_m, "prove": False}


def plan_budgets(city: City, costs: pd.DataFrame, settings: PlanSettings) -> list[BudgetPlan]:
    """One plan for each budget. Each starts from the one before, so a larger budget never does worse."""
    instance, options, free = city.instance(costs), search_options(settings), None
    plans: list[BudgetPlan] = []
    for budget_km in settings.budgets_km:
        free = solve_with_bar(instance, f"{budget_km:g} km", budget=instance_budget(budget_km), start=free, **options)
        if not settings.phased or not plans:
            plans.append(BudgetPlan(budget_km, free))
            continue
        phase = _next_phase(city, costs, settings, budget_km, plans[-1].plan, free)
        plans.append(BudgetPlan(budget_km, phase, min(free.objective, phase.objective)))
    return plans


def _next_phase(  # noqa: PLR0913, PLR0917
    city: City, costs: pd.DataFrame, settings: PlanSettings, budget_km: float, earlier: Plan, free: Plan
) -> Plan:
    """Add to the earlier phases as if they existed. The bound is the free plan's: the gap includes phasing's cost."""
    kept = earlier.is_built[::2]
    if free.is_built[::2][kept].all():
        return free
    left_km = max(budget_km - costs["budget_m"][kept].sum() / 1000, 0)
    instance = city.instance(costs.assign(existing=costs["existing"] | kept), left_km)
    added = solve_with_bar(instance, f"{budget_km:g} km, in phases", **search_options(settings))
    built = arcs_of(kept | added.is_built[::2])
    whole = optimizer.evaluate(city.instance(costs, budget_km), built, jump_penalty=settings.jump_penalty_m)
    return replace(whole, lower_bound=free.lower_bound, seconds=free.seconds + added.seconds)
