"""A whole study, and the checks that span its sections."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    model_validator,
)

from pipeline.study.plausible import check_value_of_life
from pipeline.study.settings.base import (
    CYCLEWAY,
    LONGEST_NAME,
    NEW_LINK,
    Section,
)
from pipeline.study.settings.demand import Counts, Demand, Trips, Zones
from pipeline.study.settings.plan import Appraisal, PlanSettings
from pipeline.study.settings.streets import (
    Boundary,
    Crossings,
    Repair,
    Slope,
    Streets,
)
from pipeline.study.settings.works import Candidates, Drawn, Existing, MustBuild, Treatment
from pipeline.words import known_language


def _folder_name(name: str) -> str:
    name = name.strip()
    if (
        not name
        or name.startswith(".")
        or not name.isprintable()
        or set(name) & set("/\\|")
        or len(name.encode()) > LONGEST_NAME
    ):
        raise ValueError("it names the output folder: keep it short, with no leading dot and none of / \\ |")
    return name


class Study(Section):
    """A whole study file."""

    name: Annotated[str, AfterValidator(_folder_name)]
    language: Annotated[str, AfterValidator(known_language)] = "en"
    credits: str = ""
    streets: Streets
    boundary: Boundary | None = None
    zones: Zones | None = None
    trips: Trips | None = None
    demand: Demand | None = None
    counts: Counts | None = None
    repair: Repair = Repair()
    existing: Existing | None = None
    must_build: MustBuild | None = None
    never_build: Drawn | None = None
    slope: Slope | None = None
    crossings: Crossings = Crossings()
    treatments: list[Treatment] = []
    candidates: Candidates | None = None
    appraisal: Appraisal | None = None
    plan: PlanSettings

    @model_validator(mode="after")
    def _complete(self) -> Self:
        demand = self.demand or Demand()
        if self.trips is None and (self.demand is None or not (self.zones or self.streets.is_osm_file)):
            raise ValueError("[trips] is missing. Add it, or estimate trips with [demand] and [zones] or an extract")
        if self.trips is None and (demand.resamples or demand.smooth not in {0, "auto"}):
            raise ValueError(
                "an estimate has no sample to smooth or resample. Remove that from [demand], or add [trips]"
            )
        if (demand.attractions and self.trips) or ((demand.residents or demand.attractions) and not self.zones):
            raise ValueError(
                "`residents` and `attractions` are columns of [zones], and `attractions` stands in place of [trips]. "
                "Keep one or the other"
            )
        if self.zones is None and self.trips and not self.trips.located:
            raise ValueError("[zones] is missing. Add it, or name columns of coordinates as `origin` and `destination`")
        if not self.plan.cost_per_km and any(rule.cost_per_km is not None for rule in self.streets.rules):
            raise ValueError("a rule has `cost_per_km`, so [plan] needs one too, for all other streets. Add it")
        if self.boundary and self.boundary.name and not self.streets.is_osm_file:
            raise ValueError(
                "[boundary] can have a `name` only if the streets are an OpenStreetMap extract. Give a `path`"
            )
        return self

    @model_validator(mode="after")
    def _sensible_menu(self) -> Self:
        names = [treatment.name.casefold() for treatment in self.treatments]
        for treatment in self.treatments:
            if names.count(treatment.name.casefold()) > 1:
                raise ValueError(f"two [[treatments]] are named {treatment.name!r}. Give each a name of its own")
            if treatment.name == NEW_LINK:
                raise ValueError(f"the outputs call the lines of [candidates] {NEW_LINK!r}. Rename that treatment")
        promised = self.must_build.treatment if self.must_build else None
        if promised and promised.casefold() not in (names or [CYCLEWAY]):
            raise ValueError(f"`treatment` in [must_build] is {promised!r}. Name one of the [[treatments]]")

        in_money = {
            "a treatment has `cost_per_km`": any(kind.cost_per_km is not None for kind in self.treatments),
            "[crossings] has a `cost`": self.crossings.cost is not None,
            "[candidates] has a `cost`": self.candidates and self.candidates.cost,
        }
        for what, applies in in_money.items():
            if applies and not self.plan.cost_per_km:
                raise ValueError(f"{what} in money, so [plan] needs the `cost_per_km` of a usual cycleway. Add it")
        return self

    @model_validator(mode="after")
    def _one_unit_of_money(self) -> Self:
        if self.appraisal:
            check_value_of_life(self.appraisal.value_of_life, self.appraisal.value_of_hour, self.plan.cost_per_km)
        return self

    @property
    def max_km(self) -> float | None:
        """The longest route to plan for."""
        return self.trips.max_km if self.trips else None

    @property
    def kind_of_trips(self) -> str:
        """Whether the trips of the outputs are counted, scaled or estimated."""
        return "estimated" if self.trips is None else "scaled" if self.demand and self.demand.uptake else "counted"

    def files(self) -> list[Path]:
        """Every file that the study reads."""
        return list(_paths_in(self))

    def with_penalty(self, penalty: float) -> "Study":
        """The same study under another penalty."""
        return self.model_copy(update={"plan": self.plan.model_copy(update={"penalty": penalty})})


def _paths_in(section: Section) -> Iterator[Path]:
    for _, setting in section:
        if isinstance(setting, Section):
            yield from _paths_in(setting)
        elif isinstance(setting, Path):
            yield setting
