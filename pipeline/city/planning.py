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
# A phase is planned from the free search's flows, in this share of its time, if that search proved at least so much.
_PHASE_TIME = 0.4
_LEAST_PROVED_FOR_PHASE = 0.75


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
        self._last_searched: Plan | None = None

    def run(self, search: Search, solve: Solver, smaller: Plan | None = None) -> Plan:
        """The search's plan, which is no worse than that for a `smaller` budget."""

        def in_full() -> Plan:
            self._last_searched = solve(search.instance(), start=smaller, workings=self._workings)
            return self._last_searched

        return self._answer(search, solve, in_full, at_most=smaller.objective if smaller else inf)

    def run_phase(self, search: Search, solve: Solver, free: Plan, settings: PlanSettings) -> Plan:
        """The plan of a later phase, given that of its budget without the earlier works."""
        is_timed = settings.method == "grasp" and settings.iterations is None
        has_flows = free is self._last_searched and (free.share_of_best_saving or 0) >= _LEAST_PROVED_FOR_PHASE
        if not (is_timed and settings.seconds and has_flows):
            return self.run(search, solve)
        seconds = _PHASE_TIME * settings.seconds

        def from_flows() -> Plan:
            instance = search.instance()
            phase = solve(instance, prove=False, seconds=seconds, workings=self._workings)
            # A bound of its own would be about as far from its plan, so it could show only a greater loss than this.
            if phase.objective - free.objective < free.objective - (free.lower_bound or 0):
                return replace(phase, lower_bound=free.lower_bound)

            proved = solve(instance, start=phase, workings=self._workings)
            return replace(proved, seconds=phase.seconds + proved.seconds)

        return self._answer(search, solve, from_flows, at_most=inf)

    def _answer(self, search: Search, solve: Solver, in_full: Callable[[], Plan], at_most: float) -> Plan:
        if self._what_if is None:
            return in_full()
        return self._what_if.answer(search, solve, in_full, at_most)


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

    def solver_for(label: str, budget_km: float) -> Solver:
        return solver(label.format(budget=budget_label(budget_km, settings)))

    # A phase comes straight after its budget's free search, whose flows it starts from.
    plans: list[BudgetPlan] = []
    for budget_km in settings.kilometres:
        smaller = plans[-1].searches[0] if plans else None
        free = searcher.run(Search(PLAN, budget_km, model), solver_for("{budget}", budget_km), smaller)
        searches = [free]

        is_later_phase = settings.phased and bool(plans)
        if is_later_phase and not model.keeps(Works.of(free), earlier := Works.of(plans[-1].plan)):
            solve = solver_for(_("{budget}, in phases"), budget_km)
            searches.append(searcher.run_phase(Search(PHASE, budget_km, model.keeping(earlier)), solve, free, settings))
        plans.append(_as_phase(budget_km, searches) if is_later_phase else BudgetPlan(budget_km, free, (free,)))

    if compare and model.is_constrained:
        unconstrained = model.unconstrained()
        other = None
        for place, found in enumerate(plans):
            solve = solver_for(_("{budget}, without committed schemes or excluded streets"), found.budget_km)
            other = searcher.run(Search(UNCONSTRAINED, found.budget_km, unconstrained), solve, other)
            plans[place] = found._replace(constraints_cost=_given_up(found.searches[0], other))
    return [found._replace(plan=model.for_riders(found.plan)) for found in plans]


def _as_phase(budget_km: float, searches: list[Plan]) -> BudgetPlan:
    """From the free plan and, if that does not keep the earlier works, one that does.

    The bound stays the free plan's, so the gap includes phasing.
    """
    free = searches[0]
    phase = searches[-1]
    return BudgetPlan(
        budget_km=budget_km,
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
