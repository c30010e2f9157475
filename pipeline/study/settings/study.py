"""A whole study, and the checks that span its sections."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    model_validator,
)

from pipeline import system
from pipeline.study.plausible import check_value_of_life
from pipeline.study.settings.base import (
    CYCLEWAY,
    LONGEST_NAME,
    NEW_LINK,
    Section,
    setting,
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
from pipeline.words import _, known_language

_NOT_IN_A_NAME = set("/\\|")


def _folder_name(written: str) -> str:
    name = written.strip()
    hidden = name.startswith(".")
    odd_characters = not name.isprintable() or set(name) & _NOT_IN_A_NAME
    too_long = len(name.encode()) > LONGEST_NAME
    if not name or hidden or odd_characters or too_long:
        raise ValueError(_("it names the output folder: keep it short, with no leading dot and none of / \\ |"))
    if not system.is_file_name(name):
        raise ValueError(_('Windows allows no file of that name. Use another, with none of < > : " ? *'))
    return name


class Study(Section):
    """These keys stand at the top of the file, before the first section."""

    name: Annotated[str, AfterValidator(_folder_name)] = setting(
        "The study's name. It names the output folder, the files in it, and the schema in the database."
    )
    language: Annotated[str, AfterValidator(known_language)] = setting(
        'The language of the outputs and the messages: `"en"`, `"es"`, or one that you [add](translating.md).',
        default="en",
    )
    credits: str = setting("The sources of the data, to print on the maps and in the report.", default="")
    streets: Streets
    boundary: Boundary | None = None
    zones: Zones | None = None
    trips: Trips | None = None
    demand: Demand | None = None
    counts: Counts | None = None
    repair: Repair = Repair()
    existing: Existing | None = None
    must_build: MustBuild | None = None
    never_build: Drawn | None = setting(
        "[Excluded streets](what-to-build.md#excluded-streets), as lines or polygons. No plan builds on them.",
        default=None,
    )
    slope: Slope | None = None
    crossings: Crossings = Crossings()
    treatments: list[Treatment] = []
    candidates: Candidates | None = None
    appraisal: Appraisal | None = None
    plan: PlanSettings

    @model_validator(mode="after")
    def _has_a_source_of_trips(self) -> Self:
        if self.trips is not None:
            return self

        has_places = self.zones or self.streets.is_osm_file
        if self.demand is None or not has_places:
            raise ValueError(_("[trips] is missing. Add it, or estimate trips with [demand] and [zones] or an extract"))

        if self.demand.resamples or self.demand.smooth not in {0, "auto"}:
            raise ValueError(
                _("an estimate has no sample to smooth or resample. Remove that from [demand], or add [trips]")
            )
        return self

    @model_validator(mode="after")
    def _has_zones_if_needed(self) -> Self:
        demand = self.demand or Demand()
        attractions_beside_trips = demand.attractions and self.trips
        columns_without_zones = (demand.residents or demand.attractions) and not self.zones
        if attractions_beside_trips or columns_without_zones:
            raise ValueError(
                _(
                    "`residents` and `attractions` are columns of [zones], and `attractions` stands in place of "
                    "[trips]. Keep one or the other"
                )
            )

        if self.zones is None and self.trips and not self.trips.located:
            raise ValueError(
                _("[zones] is missing. Add it, or name columns of coordinates as `origin` and `destination`")
            )
        return self

    @model_validator(mode="after")
    def _named_boundary_has_an_extract(self) -> Self:
        if self.boundary and self.boundary.name and not self.streets.is_osm_file:
            raise ValueError(
                _("[boundary] can have a `name` only if the streets are an OpenStreetMap extract. Give a `path`")
            )
        return self

    @model_validator(mode="after")
    def _treatments_have_their_own_names(self) -> Self:
        names = [treatment.name.casefold() for treatment in self.treatments]
        for treatment in self.treatments:
            if names.count(treatment.name.casefold()) > 1:
                message = _("two [[treatments]] are named {name}. Give each a name of its own")
                raise ValueError(message.format(name=repr(treatment.name)))
            if treatment.name == NEW_LINK:
                message = _("the outputs call the lines of [candidates] {name}. Rename that treatment")
                raise ValueError(message.format(name=repr(NEW_LINK)))

        committed = self.must_build.treatment if self.must_build else None
        if committed and committed.casefold() not in (names or [CYCLEWAY]):
            message = _("`treatment` in [must_build] is {name}. Name one of the [[treatments]]")
            raise ValueError(message.format(name=repr(committed)))
        return self

    @model_validator(mode="after")
    def _money_can_become_budget(self) -> Self:
        """Budgets are counted in metres of usual cycleway, so any price in money needs the price of those."""
        if self.plan.cost_per_km:
            return self

        if any(rule.cost_per_km is not None for rule in self.streets.rules):
            raise ValueError(_("a rule has `cost_per_km`, so [plan] needs one too, for all other streets. Add it"))
        if any(treatment.cost_per_km is not None for treatment in self.treatments):
            raise ValueError(
                _(
                    "a treatment has `cost_per_km` in money, so [plan] needs the `cost_per_km` of a usual cycleway. "
                    "Add it"
                )
            )

        message = _("[{section}] has a `cost` in money, so [plan] needs the `cost_per_km` of a usual cycleway. Add it")
        if self.crossings.cost is not None:
            raise ValueError(message.format(section="crossings"))
        if self.candidates and self.candidates.cost:
            raise ValueError(message.format(section="candidates"))
        return self

    @model_validator(mode="after")
    def _one_unit_of_money(self) -> Self:
        if self.appraisal:
            check_value_of_life(self.appraisal.value_of_life, self.appraisal.value_of_hour, self.plan.cost_per_km)
        return self

    @property
    def max_km(self) -> float | None:
        """The length of the longest route to plan for, or None if there is no limit."""
        return self.trips.max_km if self.trips else None

    @property
    def kind_of_trips(self) -> str:
        """Whether the trips of the outputs are counted, scaled or estimated."""
        if self.trips is None:
            return "estimated"
        if self.demand and self.demand.uptake:
            return "scaled"
        return "counted"

    def files(self) -> list[Path]:
        """Every file that the study reads."""
        return list(_paths_in(self))

    def with_penalty(self, penalty: float) -> "Study":
        """A copy of the study in which `penalty` replaces the one in [plan]."""
        plan = self.plan.model_copy(update={"penalty": penalty})
        return self.model_copy(update={"plan": plan})


def _paths_in(section: Section) -> Iterator[Path]:
    for _name, value in section:
        if isinstance(value, Section):
            yield from _paths_in(value)
        elif isinstance(value, Path):
            yield value
