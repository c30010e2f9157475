"""The benefits of each plan and project, with what they rest on, as the outputs carry them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from pipeline.database.queries import execute, value
from pipeline.outputs.benefits import VALUE_OF, Figures, Gains, with_ranges
from pipeline.outputs.plan_layers import PlanOutputs
from pipeline.outputs.trip_basis import TripBasis
from pipeline.study.settings import Appraisal, Study
from pipeline.words import Words

# Copenhagen's whole network is estimated to add this share to its trips (Fosgerau and others, 2023).
MOST_GROWTH = 0.6
HEADLINE = ("new_trips", "new_km", "hours", "deaths_avoided", "co2_t", "benefit_cost_ratio")
# A shapefile's column has a name of ten letters at most.
_IN_LAYER = {
    "new_trips": "new_trips",
    "new_km": "new_km",
    "hours": "hours",
    "deaths": "deaths_avoided",
    "co2_t": "co2_t",
    "benefits": "pv_benefits",
    "bcr": "benefit_cost_ratio",
    "bcr_low": "benefit_cost_ratio_low",
    "bcr_high": "benefit_cost_ratio_high",
}
_GAINS = f"SELECT budget_km, rank, {', '.join(Gains._fields)} FROM project_gains ORDER BY 1, 2"


class Appraiser:
    """Appraises a study's plans.

    `basis` is "riders" where the trips are a day's real riders. Otherwise it is "scenario", "estimate", "bike_share"
    or "period", and `caveat` must stand beside every figure. `gains` holds the sums by budget and then by rank.
    """

    def __init__(self, db: Connection, study: Study, basis: TripBasis, words: Words) -> None:
        self.assumed = study.appraisal or Appraisal()
        self.basis = _basis_name(basis)
        self.phrases = words.phrases("appraisal")
        self.caveat: str = self.phrases["caveat"][self.basis]
        if not basis.is_one_day and self.basis in {"scenario", "bike_share"} and basis.source != "estimated":
            self.caveat += " " + self.phrases["caveat"]["period"]

        self._words = words
        self._plan_settings = study.plan
        self._has_stand_ins = value(db, "SELECT EXISTS (SELECT FROM candidate_blocks WHERE no_route)")

        self.gains: dict[float, dict[int, Gains]] = {}
        for budget_km, rank, *sums in execute(db, _GAINS):
            self.gains.setdefault(budget_km, {})[rank] = Gains(*sums)

    @property
    def labels(self) -> dict[str, str]:
        """Each figure's name with its period, in the study's language. A scenario's riders are not called new."""
        return {**self.phrases["figure"], **(self.phrases["scenario_figure"] if self.basis == "scenario" else {})}

    def summary(self) -> dict[str, Any]:
        """The summary's `appraisal`: what every plan's figures rest on."""
        priced = [benefit for benefit, setting in VALUE_OF.items() if getattr(self.assumed, setting) is not None]
        return {
            "basis": self.basis,
            "caveat": self.caveat,
            "assumptions": self.assumed.settings(),
            "priced": priced,
            "not_priced": [benefit for benefit in VALUE_OF if benefit not in priced],
            "notes": list(self._notes(priced)),
            "labels": self.labels,
        }

    def added_to(self, outputs: PlanOutputs, plan: Mapping[str, Any]) -> PlanOutputs:
        """A plan's outputs with the benefits in its figures, its layer of projects and its table of them."""
        gains = self.gains.get(plan["budget_km"], {})
        total_gains = Gains(*(sum(column) for column in zip(*gains.values(), strict=True)))
        whole = with_ranges(total_gains, plan.get("cost"), self.assumed)

        layer = next(layer for layer in outputs.layers if layer.kind == "projects")
        projects = layer.features
        # Gains are counted from today, so an upgrade stands against all its cost, whichever phase paid it.
        costs = projects["cost"].tolist() if "cost" in projects else [None] * len(projects)
        of_projects: list[Figures] = [
            {"rank": rank} | with_ranges(gains.get(rank, Gains()), cost, self.assumed)
            for rank, cost in zip(projects["rank"].tolist(), costs, strict=True)
        ]
        known = [name for name, figure in whole.items() if figure is not None]
        table = pd.DataFrame(of_projects, columns=known, index=projects.index, dtype=float)

        columns = {short: table[name] for short, name in _IN_LAYER.items() if name in table}
        appraised = replace(layer, features=projects.assign(**columns, basis=self.basis))
        listed = outputs.tables["projects"].join(table).assign(basis=self.basis)
        figures = {name: whole[name] for name in HEADLINE}
        return outputs._replace(
            layers=[appraised if other is layer else other for other in outputs.layers],
            tables=outputs.tables | {"projects": listed},
            figures=outputs.figures | figures | {"appraisal": whole | {"basis": self.basis, "projects": of_projects}},
        )

    def warnings(self, plans: Sequence[Mapping[str, Any]], trips: float) -> Iterator[dict[str, str]]:
        """Reasons not to believe the appraised plans, as the summary's `warnings`."""
        text = self.phrases["warning"]
        past = [plan for plan in plans if plan["new_trips"] > MOST_GROWTH * trips]
        if past:
            message = text["past_ceiling"].format(
                budgets="; ".join(map(self._words.budget, past)),
                share=self._words.percent(max(plan["new_trips"] for plan in past) / trips, 0),
                ceiling=self._words.percent(MOST_GROWTH, 0),
            )
            yield {"kind": "past_ceiling", "message": message}

        if self.caveat and any(plan["benefit_cost_ratio"] is not None for plan in plans):
            yield {"kind": "ratio_not_of_riders", "message": text["ratio_not_of_riders"].format(caveat=self.caveat)}

    def _notes(self, priced: list[str]) -> Iterator[str]:
        text = self.phrases["note"]
        yield text["range"]

        names = self.phrases["benefit"]
        if priced:
            yield text["priced"].format(benefits=self._words.listed([names[benefit] for benefit in priced]))

        unpriced = [f"{names[benefit]} ({setting})" for benefit, setting in VALUE_OF.items() if benefit not in priced]
        if unpriced:
            yield text["not_priced"].format(benefits=self._words.listed(unpriced))

        if not self._plan_settings.cost_per_km:
            yield text["no_cost"]
        if self._plan_settings.phased:
            yield text["phased"]
        if self._has_stand_ins:
            yield text["no_route"]


def _basis_name(basis: TripBasis) -> str:
    if basis.is_daily_riders:
        return "riders"
    if basis.scenario:
        return "scenario"
    if basis.source == "estimated":
        return "estimate"
    return "bike_share" if basis.is_bike_share else "period"
