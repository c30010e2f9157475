"""Solves a study's budgets: with its committed schemes and excluded streets, and freely or in phases."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

from optimizer import Plan, Workings
from pipeline.city.model import Model, Solver
from pipeline.city.searches import PHASE, PLAN, UNCONSTRAINED, Search
from pipeline.city.what_if import WhatIf
from pipeline.city.works import Works
from pipeline.errors import StudyError
from pipeline.study.settings import PlanSettings
from pipeline.words import _, terminal_words

# The committed schemes may pass a budget by this share, which is the rounding of a sum.
_ROUNDING = 1e-9


class GivenUp(NamedTuple):
    """The least and the most of the best saving that a constraint is proved to give up, as shares of it."""

    least: float | None = None
    most: float | None = None


class BudgetPlan(NamedTuple):
    """A budget's plan, and the plans of the `searches` behind it, each with its own bound.

    For a later phase, `free_objective` is what the budget reaches without the earlier ones. `constraints_cost` is what
    the committed schemes and excluded streets give up.
    """

    budget_km: float
    plan: Plan
    searches: tuple[Plan, ...]
    free_objective: float | None = None
    phasing_cost: GivenUp = GivenUp()
    constraints_cost: GivenUp = GivenUp()


def search_options(settings: PlanSettings) -> dict[str, Any]:
    """The study's settings as arguments of `optimizer.solve`."""
    names = ("method", "seconds", "iterations", "gap", "share", "seed", "yen_routes")
    return settings.settings(*names) | {"jump_penalty": settings.jump_penalty_m, "min_piece": settings.min_piece_m}


def quick_options(settings: PlanSettings) -> dict[str, Any]:
    """The same for a good plan with no proof, which is the same on every run."""
    method = "grasp" if settings.method == "exact" else settings.method
    return {"method": method, "seed": settings.seed, "jump_penalty": settings.jump_penalty_m, "prove": False}


class Searcher:
    """Runs searches in turn, so that each one's bound starts from the work of the one before."""

    def __init__(self, what_if: WhatIf | None) -> None:
        self._what_if = what_if
        self._workings = Workings()

    def run(self, search: Search, solve: Solver, smaller: Plan | None = None) -> Plan:
        """The search's plan, which is no worse than that for a `smaller` budget."""

        def in_full() -> Plan:
            return solve(search.instance(), start=smaller, workings=self._workings)

        if self._what_if is None:
            return in_full()
        return self._what_if.answer(search, solve, in_full, at_most=smaller.objective if smaller else inf)


def plan_budgets(
    model: Model,
    settings: PlanSettings,
    solver: Callable[[str], Solver],
    *,
    compare: bool = True,
    what_if: WhatIf | None = None,
) -> list[BudgetPlan]:
    """One plan for each budget. Each starts from the one before, so a larger budget never does worse.

    Args:
        model: The study's model.
        settings: Its budgets, and whether they are phases.
        solver: Gives the function that solves under a label.
        compare: Whether to solve each budget without committed schemes and excluded streets too. Default: yes.
        what_if: The stored searches to go on from. Default: none, so every search is a full one.

    """
    check_affordable(model, settings)
    searcher = Searcher(what_if)

    def solve_all(kind: str, given: Model, label: str) -> list[Plan]:
        solved: list[Plan] = []
        for budget_km in settings.kilometres:
            solve = solver(label.format(budget=budget_label(budget_km, settings)))
            solved.append(searcher.run(Search(kind, budget_km, given), solve, solved[-1] if solved else None))
        return solved

    free = solve_all(PLAN, model, "{budget}")
    plans = [BudgetPlan(budget_km, plan, (plan,)) for budget_km, plan in zip(settings.kilometres, free, strict=True)]

    if compare and model.is_constrained:
        label = _("{budget}, without committed schemes or excluded streets")
        for place, other in enumerate(solve_all(UNCONSTRAINED, model.unconstrained(), label)):
            plans[place] = plans[place]._replace(constraints_cost=_given_up(free[place], other))

    for later in range(1, len(plans) if settings.phased else 0):
        solve = solver(_("{budget}, in phases").format(budget=budget_label(plans[later].budget_km, settings)))
        plans[later] = _as_phase(model, Works.of(plans[later - 1].plan), plans[later], searcher, solve)
    return [found._replace(plan=model.for_riders(found.plan)) for found in plans]


def _as_phase(model: Model, earlier: Works, found: BudgetPlan, searcher: Searcher, solve: Solver) -> BudgetPlan:
    """A budget's plan that keeps the earlier works. Its bound stays the free plan's, so the gap includes phasing."""
    free = found.plan
    searches = [free]
    if not model.keeps(Works.of(free), earlier):
        searches.append(searcher.run(Search(PHASE, found.budget_km, model.keeping(earlier)), solve))

    phase = searches[-1]
    return found._replace(
        plan=replace(phase, lower_bound=free.lower_bound, seconds=sum(search.seconds for search in searches)),
        searches=tuple(searches),
        free_objective=min(free.objective, phase.objective),
        phasing_cost=_given_up(phase, free),
    )


def budget_label(budget_km: float, settings: PlanSettings) -> str:
    """A budget as the study gives it: in money or in kilometres."""
    if settings.budgets and settings.cost_per_km:
        return terminal_words().money(budget_km * settings.cost_per_km, settings.currency)
    return f"{terminal_words().number(budget_km, None)} km"


def _given_up(constrained: Plan, free: Plan) -> GivenUp:
    """Each best plan lies between its bound and the plan found, so their difference is known only as a range."""
    if constrained.lower_bound is None or free.lower_bound is None:
        return GivenUp()

    best_found = min(free.objective, constrained.objective)
    most_saving = free.baseline - free.lower_bound
    if most_saving <= 0:
        return GivenUp(0.0, 0.0)
    if best_found >= free.baseline:
        return GivenUp(0.0, 1.0)

    least = max(0.0, constrained.lower_bound - best_found) / (free.baseline - best_found)
    most = (constrained.objective - free.lower_bound) / most_saving
    return GivenUp(least, max(least, most))


def check_affordable(model: Model, settings: PlanSettings) -> None:
    """Refuse a smallest budget that cannot pay for the committed schemes."""
    if model.committed_km <= settings.kilometres[0] * (1 + _ROUNDING):
        return

    words = terminal_words()
    if settings.budgets and settings.cost_per_km:
        needed = f"{words.number(model.committed_km * settings.cost_per_km)} {settings.currency}".strip()
    else:
        needed = f"{words.number(model.committed_km, 3)} km"
    smallest = words.number((settings.budgets or settings.kilometres)[0], None)

    message = _(
        "[must_build] needs {needed}, which is more than the smallest budget, {smallest}. Raise that budget, or commit "
        "less."
    )
    raise StudyError(message.format(needed=needed, smallest=smallest))
