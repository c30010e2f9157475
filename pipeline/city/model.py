"""The one place where a study becomes the optimiser's problem. Every command takes its instances from here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from sqlalchemy import Connection

import optimizer
from optimizer import Instance, Plan
from pipeline.city.arrays import Flags, Floats
from pipeline.city.instances import City, pairs_query
from pipeline.city.layout import Layout
from pipeline.city.menu import CrossingMenu, Menu, pick
from pipeline.city.weights import WeightedPlan, Weighting, new_trip_weights
from pipeline.city.works import NOTHING, Works
from pipeline.database.queries import execute
from pipeline.database.tables import read_table
from pipeline.errors import StudyError

Solver = Callable[..., Plan]

_COSTS = "SELECT block_costs.* FROM block_costs JOIN blocks USING (block_id) WHERE rideable ORDER BY 1"
_ORDERED = "SELECT block_id FROM ordered_blocks WHERE ordered = :order"
_BUILT = "SELECT block_id, treatment FROM plan_blocks WHERE built AND budget_km = :km"
_CROSSED = "SELECT crossing_id FROM plan_crossings WHERE budget_km = :km"


@dataclass(frozen=True)
class Model:
    """A city with its costs, what may be built, its committed schemes and its excluded streets.

    A committed block may get a dearer treatment. That must also be as good in both directions, unless the block is
    among `any_kind`, for which the planner named none.

    Where the study weighs its pairs, `instance`, `scoring` and `plan_of` count trips times their weights. The city's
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
            raise StudyError("The table block_costs lacks a row for some block. Run the study with --from optimize.")
        menu, crossings = Menu.stored(db, city, costs), CrossingMenu.stored(db, city)

        must, never = (
            np.isin(city.block_id, execute(db, _ORDERED, order=it).scalars().all()) for it in ("must", "never")
        )
        must &= ~costs["existing"].to_numpy()
        is_named = (menu.committed_kind != NOTHING) & ~menu.is_link
        kind = np.where(is_named, menu.committed_kind, menu.cheapest())
        committed = Works(np.where(must, kind, NOTHING), np.zeros(len(crossings.price_m), np.bool_))
        weighting = Weighting.stored(db, city.pairs) if fitted and weighted else None
        return cls(city, costs, menu, crossings, committed, must & ~is_named, never, weighting)

    @property
    def has_orders(self) -> bool:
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

    def without_orders(self) -> "Model":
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
        kept = (later.as_table(len(self.menu.names)) & self.menu.as_good_as(earlier.treatment)).sum(axis=1) > 0
        return bool(kept[earlier.blocks].all() and later.crossings[earlier.crossings].all())

    def instance(self, budget_km: float, pairs: pd.DataFrame | None = None) -> Instance:
        """The problem on one budget, for the city's own pairs unless others are given."""
        replaces = self.menu.as_good_as(self.committed.treatment) | self.any_kind[:, None]
        weighted_pairs = self._own_weighted_pairs if pairs is None else self._weighted(pairs)
        return self._instance(self.menu.offered & replaces, weighted_pairs).with_budget(Layout.budget(budget_km))

    def today(self, pairs: pd.DataFrame | None = None) -> Instance:
        """The city as it is, with nothing to build."""
        return self._instance_for(self.committed.none(), pairs)

    def flows_today(self, jump_penalty_m: float, pairs: pd.DataFrame | None = None) -> Floats:
        """The trips on each block with nothing built."""
        return Layout.both_ways(self.evaluate(self.committed.none(), jump_penalty_m, pairs).flow)

    def evaluate(self, works: Works, jump_penalty_m: float, pairs: pd.DataFrame | None = None) -> Plan:
        """The plan of exactly these works, allowed or not."""
        crossings = np.flatnonzero(works.crossings).tolist()
        instance = self._instance_for(works, pairs)
        return optimizer.evaluate(instance, works.by_arc(), jump_penalty=jump_penalty_m, crossings=crossings)

    def plan_of(self, works: Works, jump_penalty_m: float) -> Plan:
        """As `evaluate`, with the objective by which the study's own plans are judged."""
        return self.for_riders(self.evaluate(works, jump_penalty_m, self._own_weighted_pairs))

    def for_riders(self, plan: Plan) -> Plan:
        """A plan for `instance`, with its flows, shares and savings in trips. Its objective and bound stay weighted."""
        if self.weighting is None:
            return plan
        return WeightedPlan.of(plan, self.evaluate(Works.of(plan), plan.jump_penalty))

    @contextmanager
    def scoring(
        self, whole: Works, jump_penalty_m: float, *, weighted: bool = True
    ) -> Iterator[Callable[[Works], float]]:
        """Gives a quick function from any part of these works to its objective, or to its unweighted cost."""
        pairs = self._own_weighted_pairs if weighted else None
        with optimizer.scoring(self._instance_for(whole, pairs), jump_penalty=jump_penalty_m) as score:
            yield lambda part: score(Layout.on_arcs(part.blocks), Layout.on_arcs(part.treatment), part.crossings)

    def costs_under(self, works: Works) -> tuple[Floats, Floats]:
        """Each block's cost along its line and against it; NaN where the works leave it as it is."""
        saved_m = self.crossings.saved_m(works.crossings, len(self.costs))

        def one_direction(treated: Floats, on: str, off: str) -> Floats:
            today = self.costs[on].where(self.costs["existing"], self.costs[off]).to_numpy()
            cost = np.where(works.blocks, pick(treated, works.treatment), today)
            return np.where(works.blocks | ((saved_m > 0) & (today >= 0)), np.maximum(cost - saved_m, 0), np.nan)

        forth = one_direction(self.menu.forth, "cost_on", "cost_off")
        return forth, one_direction(self.menu.back, "back_on", "back_off")

    def stored_works(self, db: Connection, budget_km: float) -> Works:
        """What the stored plan for a budget builds."""
        built = read_table(db, _BUILT, km=budget_km).set_index("block_id")["treatment"]
        column = built.map({name: number for number, name in enumerate(self.menu.names)}).fillna(0)
        crossed = execute(db, _CROSSED, km=budget_km).scalars().all()
        treatment = column.reindex(self.city.block_id, fill_value=NOTHING).to_numpy(np.int64)
        return Works(
            np.where(self.menu.is_link, treatment.clip(max=0), treatment), np.isin(self.crossings.crossing_id, crossed)
        )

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
        offered = works.as_table(len(self.menu.names))
        offered[~works.blocks] = self.menu.offered[~works.blocks] & self.costs[["existing"]].to_numpy()[~works.blocks]
        return self.without_orders()._instance(offered, pairs, works.crossings)  # noqa: SLF001

    def _instance(self, offered: Flags, pairs: pd.DataFrame | None, crossings: Flags | None = None) -> Instance:
        menu, costs, committed = self.menu, self.costs, self.committed
        offered = Layout.on_arcs(offered | committed.as_table(len(menu.names)))
        cost_off = Layout.on_arcs(costs["cost_off"], costs["back_off"])
        allowed = ~self.crossings.within(self.excluded) if crossings is None else crossings
        return self.city.instance(
            pairs,
            cost_on=np.where(offered, Layout.on_arcs(menu.forth, menu.back), np.nan),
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
