"""Solves a study's budgets: under the planner's orders, and free or in phases."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from optimizer import Plan, Workings
from pipeline.city.model import Model, Solver
from pipeline.city.works import Works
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


def search_options(settings: PlanSettings) -> dict[str, Any]:
    """The study's settings as arguments of `optimizer.solve`."""
    names = ("method", "seconds", "iterations", "gap", "share", "seed", "yen_routes")
    return settings.settings(*names) | {"jump_penalty": settings.jump_penalty_m, "min_piece": settings.min_piece_m}


def quick_options(settings: PlanSettings) -> dict[str, Any]:
    """The same for a good plan with no proof, which is the same on every run."""
    method = "grasp" if settings.method == "exact" else settings.method
    return {"method": method, "seed": settings.seed, "jump_penalty": settings.jump_penalty_m, "prove": False}


def plan_budgets(
    model: Model, settings: PlanSettings, solver: Callable[[str], Solver], *, weigh_orders: bool = True
) -> list[BudgetPlan]:
    """One plan for each budget. Each starts from the one before, so a larger budget never does worse.

    `solver` gives the function that solves under a label. With `weigh_orders`, each budget is solved without them too.
    """
    check_affordable(model, settings)

    def solve_all(given: Model, remark: str = "") -> list[Plan]:
        solved: list[Plan] = []
        workings = Workings()
        for budget_km in settings.kilometres:
            solve = solver(_label(budget_km, settings) + remark)
            solved.append(solve(given.instance(budget_km), start=solved[-1] if solved else None, workings=workings))
        return solved

    plans = list(map(BudgetPlan, settings.kilometres, solve_all(model)))

    if weigh_orders and model.is_constrained:
        unordered = solve_all(model.unconstrained(), _(", without committed schemes or excluded streets"))
        plans = [it._replace(orders_cost=_given_up(it.plan, other)) for it, other in zip(plans, unordered, strict=True)]

    for later in range(1, len(plans) if settings.phased else 0):
        solve = solver(_label(plans[later].budget_km, settings) + _(", in phases"))
        plans[later] = _as_phase(model, Works.of(plans[later - 1].plan), plans[later], solve)
    return [found._replace(plan=model.for_riders(found.plan)) for found in plans]


def _as_phase(model: Model, earlier: Works, found: BudgetPlan, solve: Solver) -> BudgetPlan:
    """A budget's plan that keeps the earlier works. Its bound stays the free plan's, so the gap includes phasing."""
    free = phase = found.plan
    seconds = free.seconds
    if not model.keeps(Works.of(free), earlier):
        phase = solve(model.keeping(earlier).instance(found.budget_km))
        seconds += phase.seconds
    return found._replace(
        plan=replace(phase, lower_bound=free.lower_bound, seconds=seconds),
        free_objective=min(free.objective, phase.objective),
        phasing_cost=_given_up(phase, free),
    )


def _label(budget_km: float, settings: PlanSettings) -> str:
    if settings.budgets and settings.cost_per_km:
        return terminal_words().money(budget_km * settings.cost_per_km, settings.currency)
    return f"{terminal_words().number(budget_km, None)} km"


def _given_up(bound_by: Plan, free: Plan) -> Range:
    """Each best plan lies between its bound and the plan found, so their difference is known only as a range."""
    if bound_by.lower_bound is None or free.lower_bound is None:
        return None, None
    best_found, most_saving = min(free.objective, bound_by.objective), free.baseline - free.lower_bound
    if best_found >= free.baseline or most_saving <= 0:
        return 0.0, float(most_saving > 0)
    least = max(0.0, bound_by.lower_bound - best_found) / (free.baseline - best_found)
    return least, max(least, (bound_by.objective - free.lower_bound) / most_saving)


def check_affordable(model: Model, settings: PlanSettings) -> None:
    """Refuse a smallest budget that cannot pay for the committed schemes."""
    must_km = model.committed_km
    if must_km > settings.kilometres[0] * (1 + 1e-9):
        needed = (
            f"{must_km * settings.cost_per_km:,.0f} {settings.currency}"
            if settings.budgets and settings.cost_per_km
            else f"{must_km:,.3f} km"
        )
        raise StudyError(
            f"[must_build] needs {needed.strip()}, which is more than the smallest budget, "
            f"{(settings.budgets or settings.kilometres)[0]:,.10g}. Raise that budget, or commit less."
        )
