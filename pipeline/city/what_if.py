"""After a small change to a study, goes on from its stored plans in place of a full search. See docs/what-if.md."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from optimizer import Instance, Plan
from pipeline import __version__
from pipeline.city.arrays import Floats
from pipeline.city.evaluating import digest_of, instance_digest
from pipeline.city.layout import Layout
from pipeline.city.menu import pick
from pipeline.city.model import Model, Solver
from pipeline.city.searches import PLAN, Search, StoredSearch
from pipeline.city.works import Works
from pipeline.study.settings import PlanSettings

# A change is small if it moves no measure of the problem, nor the plan's saving, by more than this share.
SMALL_CHANGE = 0.05


def is_switched_on(settings: PlanSettings) -> bool:
    """Whether a study's searches are stored for the next run. Fixed iterations promise the same plan every time."""
    return settings.what_if_seconds is not None and settings.iterations is None and settings.method == "grasp"


class WhatIf:
    """Answers searches from the `stored` ones where it can, and notes in `done` what to store for the next run.

    `options` are those of a full search. A stored search with other options, or on other blocks, is ignored.
    """

    def __init__(
        self, model: Model, settings: PlanSettings, options: dict[str, Any], stored: list[StoredSearch]
    ) -> None:
        self._unconstrained = model.unconstrained()
        self._seconds = settings.what_if_seconds
        self._jump_penalty_m = settings.jump_penalty_m
        self._proves: bool = options.get("prove", True)

        city = model.city
        described = json.dumps([__version__, options, model.menu.names], sort_keys=True)
        numbering = (city.block_id, city.source, city.target, model.crossings.crossing_id)
        self._setup = digest_of(np.frombuffer(described.encode(), np.uint8), *numbering)
        self._stored = [search for search in stored if search.setup == self._setup]
        self.done: list[StoredSearch] = []

    def answer(self, search: Search, solve: Solver, in_full: Callable[[], Plan], at_most: float = np.inf) -> Plan:
        """The plan for a search: the stored one, an improvement on it, or else that of `in_full`.

        A plan that comes from a stored one is taken only if its objective is `at_most` this.
        """
        instance = search.instance()
        problem = instance_digest(self._unconstrained.instance(0, search.pairs))
        covering = [stored for stored in self._stored if stored.problem == problem and stored.covers(search)]

        resumed = self._kept(search, covering) or self._improved(search, problem, instance, solve, covering)
        if resumed is not None and resumed[0].objective <= at_most:
            plan, origin = resumed
            self.done.append(StoredSearch.of(search, plan, self._setup, problem, origin.measures, resumed=True))
            return plan

        plan = in_full()
        measures = [*_measures(instance, plan), plan.baseline - plan.objective]
        self.done.append(StoredSearch.of(search, plan, self._setup, problem, measures, resumed=False))
        return plan

    def resumed(self, budget_km: float) -> bool:
        """Whether any search for this budget went on from a stored one."""
        return any(search.resumed for search in self.done if search.budget_km == budget_km)

    def _kept(self, search: Search, covering: list[StoredSearch]) -> tuple[Plan, StoredSearch] | None:
        """A stored plan that was chosen among these plans and more, and is itself still allowed."""
        model = search.model
        same_budget = [stored for stored in covering if stored.budget_km == search.budget_km]
        allowed = [stored for stored in same_budget if model.allows(stored.works(model))]
        if not allowed:
            return None

        best = min(allowed, key=lambda stored: stored.objective)
        plan = model.weighted_plan(best.works(model), self._jump_penalty_m, search.pairs)
        return replace(plan, lower_bound=_best_bound(covering), untidy_objective=best.untidy_objective), best

    def _improved(
        self, search: Search, problem: str, instance: Instance, solve: Solver, covering: list[StoredSearch]
    ) -> tuple[Plan, StoredSearch] | None:
        """A short search from the stored plan, if the change is small."""
        by_kind = {stored.kind: stored for stored in self._stored if stored.budget_km == search.budget_km}
        origin = by_kind.get(search.kind) or by_kind.get(PLAN)
        # A plan for other halves of the sample may have seen the trips that are now held out.
        if origin is None or (search.pairs is not None and origin.problem != problem):
            return None

        *measures_then, saving_then = origin.measures
        start = self._start(search, origin.works(search.model))
        if not np.allclose(_measures(instance, start), measures_then, rtol=SMALL_CHANGE, atol=0):
            return None

        bound = _best_bound(covering)
        plan = solve(instance, start=start, seconds=self._seconds, prove=self._proves and bound is None)
        if not np.isclose(plan.baseline - plan.objective, saving_then, rtol=SMALL_CHANGE, atol=0):
            return None
        return plan if bound is None else replace(plan, lower_bound=bound), origin

    def _start(self, search: Search, stored: Works) -> Plan:
        """As much of the stored works as is allowed and fits the budget, with the committed schemes."""
        model = search.model
        works = model.allowed_part(stored).added_to(model.committed)
        plan = model.weighted_plan(works, self._jump_penalty_m, search.pairs)

        excess_m = 1000 * (model.spent_km(works) - search.budget_km)
        if excess_m <= 0:
            return plan
        return model.weighted_plan(_trimmed(model, works, plan, excess_m), self._jump_penalty_m, search.pairs)


def _trimmed(model: Model, works: Works, plan: Plan, excess_m: float) -> Works:
    """The works without those that save least for their price, up to `excess_m` of the budget or just over."""
    committed = model.committed
    block_price_m = np.nan_to_num(pick(model.menu.price_m, works.treatment))
    committed_price_m = np.nan_to_num(pick(model.menu.price_m, committed.treatment))
    crossing_price_m = np.where(works.crossings & ~committed.crossings, model.crossings.price_m, 0.0)
    freed_m = np.r_[block_price_m - committed_price_m, crossing_price_m]
    saving = np.r_[Layout.both_ways(plan.saving), plan.crossing_saving]

    optional = np.flatnonzero(freed_m > 0)
    worst_first = optional[np.argsort(saving[optional] / freed_m[optional], kind="stable")]
    dropped = 1 + np.searchsorted(np.cumsum(freed_m[worst_first]), excess_m)

    is_kept = np.ones(len(freed_m), np.bool_)
    is_kept[worst_first[:dropped]] = False
    blocks, crossings = np.split(is_kept, [len(works.treatment)])
    return works.only(blocks, crossings).added_to(committed)


def _best_bound(covering: list[StoredSearch]) -> float | None:
    return max((stored.lower_bound for stored in covering if stored.lower_bound is not None), default=None)


def _measures(instance: Instance, plan: Plan) -> list[float]:
    """What tells a small change from a large: today's cost of riding, and the sums of all that could be built."""
    is_open = instance.buildable & ~instance.existing & np.isfinite(instance.cost_off)
    on_offer = ~np.isnan(instance.cost_by_kind) & is_open[:, None]
    gain: Floats = instance.cost_off[:, None] - instance.cost_by_kind

    price = instance.price_by_kind[on_offer].sum() + instance.crossings.price.sum()
    return [plan.baseline, float(price), float(gain[on_offer].sum() + instance.crossings.saving.sum())]
