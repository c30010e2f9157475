"""The one place where a study becomes the optimiser's problem. Every command takes its instances from here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Connection

import optimizer
from optimizer import Instance, Plan
from pipeline.city import evaluating
from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.city.instances import City, pairs_query
from pipeline.city.layout import Layout
from pipeline.city.menu import CrossingMenu, Menu, pick
from pipeline.city.weights import WeightedPlan, Weighting, new_trip_weights
from pipeline.city.works import NOTHING, Works
from pipeline.database.queries import execute
from pipeline.database.tables import read_table
from pipeline.errors import StudyError
from pipeline.words import _

Solver = Callable[..., Plan]

_COSTS = "SELECT block_costs.* FROM block_costs JOIN blocks USING (block_id) WHERE rideable ORDER BY 1"
_COMMITTED = "SELECT block_id FROM ordered_blocks WHERE ordered = 'must'"
_EXCLUDED = "SELECT block_id FROM ordered_blocks WHERE ordered = 'never'"
_BUILT = "SELECT block_id, treatment FROM plan_blocks WHERE built AND budget_km = :km"
_CROSSED = "SELECT crossing_id FROM plan_crossings WHERE budget_km = :km"


class Saving(NamedTuple):
    """Metres of riding cost that are saved: by trips times their weights, and with every trip counted alike."""

    weighted: float
    unweighted: float


@dataclass(frozen=True)
class Model:
    """A city with its costs, what may be built, its committed schemes and its excluded streets.

    A committed block may get a dearer treatment. That must also be as good in both directions, unless the block is
    among `any_kind`, for which the planner named none.

    Where the study weighs its pairs, `instance` and `plan_of` count trips times their weights. The city's
    pairs, `today` and `evaluate` always count trips.
    """

    city: City
    costs: pd.DataFrame
    menu: Menu
    crossings: CrossingMenu
    committed: Works
    any_kind: Flags
    excluded: Flags
    weighting: Weighting | None = None

    @classmethod
    def stored(
        cls, db: Connection, costs: pd.DataFrame | None = None, *, fitted: bool = True, weighted: bool = True
    ) -> "Model":
        """The model in a study's tables; under other `costs`, like those of block_costs, if they are given.

        Its trips are those fitted to the counts, if there are any and `fitted` is not switched off. Weights are
        for those trips. A step that needs none switches `weighted` off, and so does not depend on them.
        """
        fitted_pairs = read_table(db, pairs_query("fitted_pairs")) if fitted else []
        city = City(db, fitted_pairs if len(fitted_pairs) else None)
        costs = stored_costs(db) if costs is None else costs
        if len(costs) != len(city.block_id):
            raise StudyError(_("The table block_costs lacks a row for some block. Run the study with --from optimize."))
        menu = Menu.stored(db, city, costs)
        crossings = CrossingMenu.stored(db, city)

        excluded = np.isin(city.block_id, execute(db, _EXCLUDED).scalars().all())
        is_committed = np.isin(city.block_id, execute(db, _COMMITTED).scalars().all()) & ~costs["existing"].to_numpy()
        is_named = (menu.committed_kind != NOTHING) & ~menu.is_link
        kind = np.where(is_named, menu.committed_kind, menu.cheapest())
        committed = Works(np.where(is_committed, kind, NOTHING), np.zeros(len(crossings.price_m), np.bool_))

        weighting = Weighting.stored(db, city.pairs) if fitted and weighted else None
        return cls(city, costs, menu, crossings, committed, is_committed & ~is_named, excluded, weighting)

    @property
    def is_constrained(self) -> bool:
        """Whether anything is committed or excluded."""
        return self.committed.any() or bool(self.excluded.any())

    @property
    def committed_km(self) -> float:
        """The budget that the committed schemes use."""
        return self.spent_km(self.committed)

    def spent_km(self, works: Works) -> float:
        """The budget that some works use."""
        on_blocks_m = np.nansum(pick(self.menu.price_m, works.treatment))
        return float(on_blocks_m + self.crossings.price_m[works.crossings].sum()) / 1000

    def unconstrained(self) -> "Model":
        """The same city with nothing committed or excluded. What was committed may be built, even against a rule."""
        offered = self.menu.offered | self.committed.as_table(len(self.menu.names))
        return replace(
            self,
            costs=self.costs.assign(buildable=self.costs["buildable"] | self.committed.blocks),
            menu=replace(self.menu, offered=offered),
            committed=self.committed.none(),
            excluded=np.zeros_like(self.excluded),
        )

    def keeping(self, earlier: Works) -> "Model":
        """The model of a later phase."""
        return replace(self, committed=earlier, any_kind=np.zeros_like(self.any_kind))

    def keeps(self, later: Works, earlier: Works) -> bool:
        """Whether one plan could follow another as a later phase."""
        as_good = later.as_table(len(self.menu.names)) & self.menu.as_good_as(earlier.treatment)
        is_kept = np.asarray(as_good.any(axis=1))
        return bool(is_kept[earlier.blocks].all() and later.crossings[earlier.crossings].all())

    def allowed_part(self, works: Works) -> Works:
        """The works without those that no plan of this model may build."""
        is_open = self.costs["buildable"].to_numpy() & ~self.costs["existing"].to_numpy() & ~self.excluded
        is_on_offer = (works.as_table(len(self.menu.names)) & self._offered()).any(axis=1)
        is_committed = works.treatment == self.committed.treatment
        crossings = ~self.crossings.within(self.excluded) | self.committed.crossings
        return works.only(is_committed | (is_open & is_on_offer), crossings)

    def allows(self, works: Works) -> bool:
        """Whether these works are a plan of this model, given enough budget."""
        return self.allowed_part(works).added_to(self.committed).equals(works)

    def instance(self, budget_km: float, pairs: pd.DataFrame | None = None) -> Instance:
        """The problem on one budget, for the city's own pairs unless others are given."""
        return self._instance(self._offered(), self._weighted_pairs(pairs)).with_budget(Layout.budget(budget_km))

    def today(self, pairs: pd.DataFrame | None = None) -> Instance:
        """The city as it is, with nothing to build."""
        return self._instance_for(self.committed.none(), pairs)

    def flows_today(self, jump_penalty_m: float, pairs: pd.DataFrame | None = None) -> Floats:
        """The trips on each block with nothing built."""
        return Layout.both_ways(self.evaluate(self.committed.none(), jump_penalty_m, pairs).flow)

    def evaluate(self, works: Works, jump_penalty_m: float, pairs: pd.DataFrame | None = None) -> Plan:
        """The plan of exactly these works, allowed or not."""
        return evaluating.evaluate(self._instance_for(works, pairs), works, jump_penalty_m)

    def weighted_plan(self, works: Works, jump_penalty_m: float, pairs: pd.DataFrame | None = None) -> Plan:
        """As `evaluate`, with trips times their weights, like a plan for `instance`."""
        return self.evaluate(works, jump_penalty_m, self._weighted_pairs(pairs))

    def plan_of(self, works: Works, jump_penalty_m: float) -> Plan:
        """As `evaluate`, with the objective by which the study's own plans are judged."""
        return self.for_riders(self.weighted_plan(works, jump_penalty_m))

    def for_riders(self, plan: Plan) -> Plan:
        """A plan for `instance`, with its flows, shares and savings in trips. Its objective and bound stay weighted."""
        if self.weighting is None:
            return plan
        return WeightedPlan.of(plan, self.evaluate(Works.of(plan), plan.jump_penalty))

    @contextmanager
    def project_savings(
        self, works: Works, project_of_block: Ints, project_of_crossing: Ints, jump_penalty_m: float
    ) -> Iterator[Callable[[Flags, int], Saving]]:
        """Gives a quick function for what one project of these works saves beside the others that are built.

        That function takes a flag for each project, and the number of one. Outside the works, the project is NOTHING.
        """
        trips = self.city.pairs["trips"].to_numpy()
        weighted_trips = self._own_weighted_pairs["trips"].to_numpy()

        with optimizer.scoring(self._instance_for(works, None), jump_penalty=jump_penalty_m) as scorer:
            treatment = Layout.on_arcs(works.treatment)
            projects = scorer.in_parts(Layout.on_arcs(project_of_block), treatment, project_of_crossing)

            def saving(is_built: Flags, project: int) -> Saving:
                saved_m = projects.saving(is_built, project)
                return Saving(float((weighted_trips * saved_m).sum()), float((trips * saved_m).sum()))

            yield saving

    def costs_under(self, works: Works) -> tuple[Floats, Floats]:
        """Each block's cost along its line and against it; NaN where the works leave it as it is."""
        saved_m = self.crossings.saved_m(works.crossings, len(self.costs))

        def one_direction(treated: Floats, on: str, off: str) -> Floats:
            today = self.costs[on].where(self.costs["existing"], self.costs[off]).to_numpy()
            cost = np.where(works.blocks, pick(treated, works.treatment), today)
            is_changed = works.blocks | ((saved_m > 0) & (today >= 0))
            return np.where(is_changed, np.maximum(cost - saved_m, 0), np.nan)

        forth = one_direction(self.menu.forth, "cost_on", "cost_off")
        back = one_direction(self.menu.back, "back_on", "back_off")
        return forth, back

    def stored_works(self, db: Connection, budget_km: float) -> Works:
        """What the stored plan for a budget builds."""
        built = read_table(db, _BUILT, km=budget_km).set_index("block_id")["treatment"]
        column = built.map({name: number for number, name in enumerate(self.menu.names)}).fillna(0)
        treatment = column.reindex(self.city.block_id, fill_value=NOTHING).to_numpy(np.int64)
        # A new link has the first column alone.
        treatment = np.where(self.menu.is_link, treatment.clip(max=0), treatment)

        crossed = execute(db, _CROSSED, km=budget_km).scalars().all()
        return Works(treatment, np.isin(self.crossings.crossing_id, crossed))

    def _offered(self) -> Flags:
        """The menu's treatments, less those that may not take the place of a committed one."""
        may_replace = self.menu.as_good_as(self.committed.treatment) | self.any_kind[:, None]
        return self.menu.offered & may_replace

    def _weighted_pairs(self, pairs: pd.DataFrame | None) -> pd.DataFrame:
        return self._own_weighted_pairs if pairs is None else self._weighted(pairs)

    @cached_property
    def _own_weighted_pairs(self) -> pd.DataFrame:
        return self._weighted(None)

    def _weighted(self, pairs: pd.DataFrame | None) -> pd.DataFrame:
        """These pairs, or the city's own, with their trips times their weights."""
        plain = self.city.pairs if pairs is None else pairs
        if self.weighting is None:
            return plain

        trips = plain["trips"].to_numpy(np.float64)
        weights = self.weighting.priority(pairs)
        if self.weighting.new_trips:
            today = self.evaluate(self.committed.none(), self.weighting.jump_penalty_m, plain)
            weights = weights * new_trip_weights(trips, today.pair_cost)
        return plain.assign(trips=trips * weights)

    def _instance_for(self, works: Works, pairs: pd.DataFrame | None) -> Instance:
        """An instance in which these works are on offer, and little else."""
        as_it_exists = self.menu.offered & self.costs[["existing"]].to_numpy()
        offered = np.where(works.blocks[:, None], works.as_table(len(self.menu.names)), as_it_exists)
        return self.unconstrained()._instance(offered, pairs, works.crossings)  # noqa: SLF001

    def _instance(self, offered: Flags, pairs: pd.DataFrame | None, crossings: Flags | None = None) -> Instance:
        menu = self.menu
        costs = self.costs
        committed = self.committed

        offered_on_arcs = Layout.on_arcs(offered | committed.as_table(len(menu.names)))
        cost_off = Layout.on_arcs(costs["cost_off"], costs["back_off"])
        allowed = ~self.crossings.within(self.excluded) if crossings is None else crossings
        return self.city.instance(
            pairs,
            cost_on=np.where(offered_on_arcs, Layout.on_arcs(menu.forth, menu.back), np.nan),
            cost_off=np.where(cost_off < 0, np.inf, cost_off),
            price=Layout.on_arcs(menu.price_m),
            existing=Layout.on_arcs(costs["existing"]),
            buildable=Layout.on_arcs(costs["buildable"] & ~self.excluded),
            alone=Layout.on_arcs(menu.alone),
            committed=Layout.on_arcs(committed.treatment),
            crossings=self.crossings.for_instance(committed.crossings, allowed),
        )


def stored_costs(db: Connection) -> pd.DataFrame:
    """The table block_costs, in the order of a city's blocks."""
    return read_table(db, _COSTS)
