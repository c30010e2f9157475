"""Solves a study's budgets: under the planner's orders, and free or in phases."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import optimizer
from optimizer import Plan
from pipeline.city.arrays import Flags
from pipeline.city.instances import City, arcs_of, instance_budget
from pipeline.city.solving import solve_with_bar
from pipeline.errors import StudyError
from pipeline.study.settings import PlanSettings
from pipeline.words import _, terminal_words

Range = tuple[float | None, float | None]


class BudgetPlan(NamedTuple):
    """A budget's plan. For a later phase, `free_objective` is what the budget reaches without the earlier ones.

    The ranges are the least and the most of the saving that phases and orders are proved to give up.
    """

    budget_km: float
    plan: Plan
    free_objective: float | None = None
    phasing_cost: Range = (None, None)
    orders_cost: Range = (None, None)


class Orders(NamedTuple):
    """The blocks that must be built, and those that may not."""

    must: Flags
    never: Flags

    @classmethod
    def of(cls, costs: pd.DataFrame) -> "Orders":
        """Those in a table of costs. What exists already need not be built."""
        return cls(
            ((costs["ordered"] == "must") & ~costs["existing"]).to_numpy(), (costs["ordered"] == "never").to_numpy()
        )

    def applied_to(self, costs: pd.DataFrame) -> pd.DataFrame:
        """The costs under which the rest of a plan is chosen."""
        return costs.assign(existing=costs["existing"] | self.must, buildable=costs["buildable"] & ~self.never)

    def left_km(self, costs: pd.DataFrame, budget_km: float) -> float:
        """What is left of a budget for that rest."""
        return max(budget_km - float(costs["budget_m"][self.must].sum()) / 1000, 0)


def search_options(settings: PlanSettings) -> dict[str, Any]:
    """The study's settings as arguments of `optimizer.solve`."""
    names = ("method", "seconds", "iterations", "gap", "share", "seed", "yen_routes")
    return settings.settings(*names) | {"jump_penalty": settings.jump_penalty_m, "min_piece": settings.min_piece_m}


def quick_options(settings: PlanSettings) -> dict[str, Any]:
    """The same for a good plan with no proof, which is the same on every run."""
    method = "grasp" if settings.method == "exact" else settings.method
    return {"method": method, "seed": settings.seed, "jump_penalty": settings.jump_penalty_m, "prove": False}


def plan_budgets(city: City, costs: pd.DataFrame, settings: PlanSettings) -> list[BudgetPlan]:
    """One plan for each budget. Each starts from the one before, so a larger budget never does worse."""
    orders, none = Orders.of(costs), np.zeros(len(costs), np.bool_)
    _check_affordable(costs["budget_m"][orders.must].sum() / 1000, settings)

    def solve(budget_km: float, given: Orders, start: Plan | None, remark: str = "") -> Plan:
        """The best plan that follows the orders `given`, with the bound on those that do."""
        instance = city.instance(given.applied_to(costs), given.left_km(costs, budget_km))
        rest = solve_with_bar(
            instance, _budget_label(settings, budget_km) + remark, start=start, **search_options(settings)
        )
        if not given.must.any():
            return rest
        built = arcs_of(given.must | rest.is_built[::2])
        whole = optimizer.evaluate(city.instance(costs, budget_km), built, jump_penalty=settings.jump_penalty_m)
        budget = instance_budget(budget_km)
        return replace(
            whole,
            lower_bound=rest.lower_bound,
            untidy_objective=rest.untidy_objective,
            seconds=rest.seconds,
            budget=budget,
        )

    plans: list[BudgetPlan] = []
    free = unordered = None
    for budget_km in settings.kilometres:
        free = solve(budget_km, orders, free)
        found = BudgetPlan(budget_km, free)
        if orders.must.any() or orders.never.any():
            unordered = solve(
                budget_km, Orders(none, none), unordered, _(", without committed schemes or excluded streets")
            )
            found = found._replace(orders_cost=_given_up(free, unordered))
        if settings.phased and plans:
            kept, phase = plans[-1].plan.is_built[::2], free
            if not free.is_built[::2][kept].all():
                phase = solve(budget_km, orders._replace(must=kept), None, _(", in phases"))
            # The bound stays the free plan's, so the gap includes what phasing costs.
            plan = replace(
                phase, lower_bound=free.lower_bound, seconds=free.seconds + phase.seconds * (phase is not free)
            )
            found = found._replace(
                plan=plan, free_objective=min(free.objective, phase.objective), phasing_cost=_given_up(phase, free)
            )
        plans.append(found)
    return plans


def _budget_label(settings: PlanSettings, budget_km: float) -> str:
    """A budget as the study gives it, in money or in kilometres."""
    if not settings.budgets:
        return f"{terminal_words().number(budget_km, None)} km"
    return terminal_words().money(settings.budgets[settings.kilometres.index(budget_km)], settings.currency)


def _given_up(bound_by: Plan, free: Plan) -> Range:
    """Each best plan lies between its bound and the plan found, so their difference is known only as a range."""
    if bound_by.lower_bound is None or free.lower_bound is None:
        return None, None
    best_found, most_saving = min(free.objective, bound_by.objective), free.baseline - free.lower_bound
    if best_found >= free.baseline:
        return 0.0, float(most_saving > 0)
    least = max(0.0, bound_by.lower_bound - best_found) / (free.baseline - best_found)
    return least, max(least, (bound_by.objective - free.lower_bound) / most_saving)


def _check_affordable(must_km: float, settings: PlanSettings) -> None:
    if must_km > settings.kilometres[0] * (1 + 1e-9):
        needed = (
            f"{must_km * settings.cost_per_km:,.0f} {settings.currency}"
            if settings.budgets and settings.cost_per_km
            else f"{must_km:,.3f} km"
        )
        raise StudyError(
            f"[must_build] needs {needed.strip()}, which is more than the smallest budget, "
            f"{(settings.budgets or settings.kilometres)[0]:,.10g}. Raise that budget under [plan], or order less."
        )
