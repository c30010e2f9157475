"""Lays drawn lines on a study's streets, and works out what they add. `evaluate` and `serve` share it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from gis_loader.geometries import LINES
from gis_loader.layers import Layer
from optimizer import Plan
from pipeline.city.costs import block_costs
from pipeline.city.drawn import drawn_kinds, drawn_works
from pipeline.city.layout import Layout
from pipeline.city.matching import match_lines
from pipeline.city.model import Model, stored_costs
from pipeline.city.paths import add_paths
from pipeline.city.works import Works
from pipeline.stages.load import place_on_streets
from pipeline.study.settings import Existing, PlanSettings, Study
from pipeline.words import _, number, terminal_words

METRES_IN_A_KM = 1000
FEW_TRIPS = 10
# The cost that marks a block as one that cannot be ridden until it is built.
NOT_THERE_YET = -1.0
_FIGURES = ("objective", "lower_bound", "share_of_best_saving", "gap", "share_on_cycleway", "jumps")


class Reading(NamedTuple):
    """How drawn lines are to be taken. The fields are the options of `evaluate`."""

    from_scratch: bool = False
    off_street: bool = False
    treatment_column: str | None = None


@dataclass(frozen=True)
class Scorer:
    """A city in which works are scored. Keep it to score several drawings, since it remembers the city without them."""

    model: Model
    settings: PlanSettings

    @cached_property
    def _before(self) -> Plan:
        return self.model.evaluate(self.model.committed, self.settings.jump_penalty_m)

    def warm_up(self) -> None:
        """Route the city as it is, so that the first drawing does not wait for that."""
        self._before  # noqa: B018

    def plan_with(self, drawn: Works) -> Plan:
        """The plan of the drawn works together with the committed schemes."""
        return self.model.plan_of(drawn.added_to(self.model.committed), self.settings.jump_penalty_m)

    def figures(self, plan: Plan) -> dict[str, Any]:
        """The figures of a whole plan."""
        works = Works.of(plan)
        lengths_m = pd.Series(self.model.city.length_m)
        treatments = self.model.menu.names_of(works.treatment)
        return {
            "built_m": float(lengths_m[works.blocks].sum()),
            **self._spending(self.model.spent_km(works)),
            "length_m_by_treatment": lengths_m.groupby(treatments).sum().to_dict(),
            "crossings": int(works.crossings.sum()),
            "cost_saved": plan.cost_saved,
            **{name: getattr(plan, name) for name in _FIGURES},
        }

    def added(self, drawn: Works, plan: Plan) -> dict[str, Any]:
        """What the drawn works add to the city with its committed schemes. Every trip counts alike.

        Args:
            drawn: Works on at least one block.
            plan: Their plan, from `plan_with`.

        """
        before = self._before
        trips = self.model.city.pairs["trips"].to_numpy(np.float64)
        saved_by_pair_m = before.pair_cost - plan.pair_cost
        is_helped = ~np.isclose(before.pair_cost, plan.pair_cost, rtol=1e-9) & (saved_by_pair_m > 0)
        saved_m = float(trips @ saved_by_pair_m)

        lengths_m = self.model.city.length_m[drawn.blocks]
        riders = Layout.both_ways(plan.flow)[drawn.blocks]
        riders_before = Layout.both_ways(before.flow)[drawn.blocks]
        spent_km = self.model.spent_km(Works.of(plan)) - self.model.committed_km

        return {
            "built_m": float(lengths_m.sum()),
            **self._spending(spent_km),
            "riders": float(np.average(riders, weights=lengths_m)),
            "riders_before": float(np.average(riders_before, weights=lengths_m)),
            "most_riders": float(riders.max()),
            "trips_helped": float(trips[is_helped].sum()),
            "saved_km": saved_m / METRES_IN_A_KM,
            "cost_saved": saved_m / before.baseline if before.baseline else 0.0,
        }

    def warnings(self, drawn: Works) -> list[str]:
        """What the planner should know of the drawn works before trusting their score."""
        model = self.model
        is_offered = (drawn.as_table(len(model.menu.names)) & model.menu.offered).any(axis=1)
        is_allowed = is_offered & model.costs["buildable"].to_numpy() & ~model.excluded
        barred_m = model.city.length_m[drawn.blocks & ~is_allowed & ~model.committed.blocks].sum()
        if not barred_m:
            return []

        message = _(
            "Warning: {km} km are drawn where the study allows no cycleway of that kind. They count all the same."
        )
        return [message.format(km=number(barred_m / METRES_IN_A_KM, 2))]

    def _spending(self, spent_km: float) -> dict[str, Any]:
        spending: dict[str, Any] = {"spent_m": METRES_IN_A_KM * spent_km}
        if self.settings.cost_per_km:
            spending["cost"] = spent_km * self.settings.cost_per_km
            spending["currency"] = self.settings.currency
        return spending


class Drawing(NamedTuple):
    """Drawn lines as works, with the city that they lie in."""

    scorer: Scorer
    works: Works
    drawn_m: float
    unmatched_m: float


def lay_on_streets(
    db: Connection, study: Study, layer: Layer, reading: Reading, usual: Scorer | None = None
) -> Drawing:
    """Match drawn lines to the blocks. The study's tables are left as they were.

    Args:
        db: A transaction on a study whose costs are worked out.
        study: The study.
        layer: The lines.
        reading: How to take them.
        usual: The study's own city, to save reading it again. It is used unless the drawing changes the city.
            Default: none.

    """
    kinds = drawn_kinds(layer, study, reading.treatment_column)
    tolerances = study.existing or Existing(path=layer.path)

    # The new paths are blocks only for as long as it takes to price them.
    with db.begin_nested() as trial:
        lines = place_on_streets(db, layer, LINES)
        has_paths = reading.off_street or tolerances.off_street
        paths = add_paths(db, lines, tolerances) if has_paths else []
        matches = {
            kind: match_lines(db, lines[kinds == kind], tolerances.within_m, tolerances.angle_deg)
            for kind in np.unique(kinds).tolist()
        }

        if usual is None or paths or reading.from_scratch:
            scorer = Scorer(_model_with_paths(db, study, paths, from_scratch=reading.from_scratch), study.plan)
        else:
            scorer = usual
        trial.rollback()

    blocks_by_kind = {kind: match.block_ids for kind, match in matches.items()}
    return Drawing(
        scorer=scorer,
        works=drawn_works(scorer.model, blocks_by_kind, paths),
        drawn_m=sum(match.drawn_m for match in matches.values()),
        unmatched_m=sum(match.unmatched_m for match in matches.values()),
    )


def _model_with_paths(db: Connection, study: Study, paths: list[int], *, from_scratch: bool) -> Model:
    costs = block_costs(db, study).blocks if paths else stored_costs(db)
    costs.loc[costs["block_id"].isin(paths), ["cost_off", "back_off"]] = NOT_THERE_YET
    if from_scratch:
        costs["existing"] = False
    return Model.stored(db, costs)


def describe_added(added: dict[str, Any], study: Study) -> list[str]:
    """The figures of `Scorer.added` as sentences."""
    words = terminal_words()
    if study.trips and study.trips.days:
        riders = _("Riders: {after} a day on average along it, against {before} without it.")
    else:
        riders = _("Riders: {after} of the study's trips on average along it, against {before} without it.")

    saving = _("Saving: {share} of the city's riding cost, shared among {trips} trips.")
    if "cost" in added:
        cost = _("Cost: {money}, for {built} km of works.").format(
            money=words.money(added["cost"], added["currency"]), built=words.kilometres(added["built_m"], 2)
        )
    else:
        cost = _("Cost: {spent} km of the budget, for {built} km of works.").format(
            spent=words.kilometres(added["spent_m"], 2), built=words.kilometres(added["built_m"], 2)
        )

    return [
        riders.format(after=_trips(added["riders"]), before=_trips(added["riders_before"])),
        saving.format(share=words.percent(added["cost_saved"], 2), trips=_trips(added["trips_helped"])),
        cost,
    ]


def _trips(count: float) -> str:
    """A month's trips spread over its days may be less than one a day, which must not read as none."""
    return number(count, 1 if 0 < count < FEW_TRIPS else 0)
