"""A study for `convert` and `sweep`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from optimizer import Instance, Plan
from pipeline.city.layout import Layout
from pipeline.city.model import Model, Solver
from pipeline.city.planning import check_affordable, plan_budgets, search_options
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.running.study_models import study_models
from pipeline.study.reading import read_study
from pipeline.study.settings import PlanSettings
from pipeline.words import _


def to_convert(study_file: Path, budget: str | None, penalty: float | None) -> tuple[Instance, float]:
    """The study's instance at one budget, and its jump penalty. Says what a file of it will not hold."""
    (model,) = study_models(study_file, [penalty])
    settings = _with_budgets(read_study(study_file).plan, model, [budget] if budget else [])
    check_affordable(model, settings)
    budget_km = settings.kilometres[0]

    if budget is None:
        say(_("Using the study's smallest budget, {km:g} km. Choose another with --budget.").format(km=budget_km))
    if model.committed_km:
        message = _("Committed schemes are written as built, and their {km:g} km are taken off the budget.")
        say(message.format(km=round(model.committed_km, 3)))
    if model.weighting:
        say(_("Each pair's trips are written times their weight."))
    for key in ("min_piece_m", "phased"):
        if getattr(settings, key):
            say(_("The file cannot hold `{key}`, so its best plan may be better than the study's.").format(key=key))
    return model.instance(budget_km), settings.jump_penalty_m


def to_sweep(
    study_file: Path, budgets: list[str], penalties: list[float | None], options: dict[str, Any]
) -> tuple[Callable[[int, Solver], list[Plan]], list[float | None]]:
    """A function from a penalty's place and a solver to the plans that `run` would make; and the penalties."""
    models = study_models(study_file, penalties)
    settings = _with_budgets(read_study(study_file).plan, models[0], budgets)

    def plans_of(place: int, solve: Solver) -> list[Plan]:
        solver = partial(solve, **search_options(settings) | options)
        planned = plan_budgets(models[place], settings, lambda _label: solver, compare=False)
        return [found.plan for found in planned]

    return plans_of, [settings.penalty if penalty is None else penalty for penalty in penalties]


def _with_budgets(settings: PlanSettings, model: Model, budgets: list[str]) -> PlanSettings:
    """Budgets from the command line, in kilometres or as shares of building everything, replace the study's."""
    if not budgets and not settings.kilometres:
        raise StudyError(_("The study has no budget. Give one with --budget or --budgets, or under [plan]."))
    if not budgets:
        return settings

    instance = model.instance(0)
    kilometres = set()
    for budget in budgets:
        amount = instance.with_budget(budget).budget or 0.0
        # A share comes back in the instance's unit, and a number as it was given.
        is_share = budget.strip().endswith("%")
        kilometres.add(amount / Layout.budget(1) if is_share else amount)
    return settings.model_copy(update={"budgets_km": sorted(kilometres), "budgets": None})
