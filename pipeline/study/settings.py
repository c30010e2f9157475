"""The settings of a study. docs/study-file.md explains each."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import InitErrorDetails

from gis_loader.osm.formats import is_osm_file
from gis_loader.values import Value
from pipeline.study.plausible import RANGES, check_range, check_value_of_life

LONGEST_NAME = 100
# The names of the one treatment of a study that lists none, and of what is built on a line of [candidates].
CYCLEWAY, NEW_LINK = "cycleway", "new_link"
_RASTER_FILES = {".tif", ".tiff", ".vrt", ".asc", ".img"}


def is_raster(path: Path) -> bool:
    """Whether a file is named as a raster."""
    return path.suffix.lower() in _RASTER_FILES


def _beside_the_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    try:
        return (folder / Path(str(path).replace("\\", "/")).expanduser()).resolve()
    except RuntimeError as error:
        raise ValueError(str(error)) from None


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


StudyPath = Annotated[Path, AfterValidator(_beside_the_study)]
Values = Annotated[list[Value], BeforeValidator(_as_list)]
Column = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
Columns = Annotated[list[Column], BeforeValidator(_as_list), Field(min_length=1)]
End = Column | Annotated[list[Column], Field(min_length=2, max_length=2)]
Where = dict[str, Values]
Amount = Annotated[float, Field(ge=0, le=1e9, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Factor = Annotated[float, Field(ge=1, le=1000, strict=True)]
Money = Annotated[float, Field(ge=0, le=1e18, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Year = Annotated[int, Field(ge=1900, le=2100)]
Stress = Annotated[int, Field(ge=1, le=4, strict=True)]


class Section(BaseModel):
    """A table of the study file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def settings(self, *names: str) -> dict[str, Any]:
        """Some settings, or all, as plain values."""
        return self.model_dump(mode="json", include=set(names) or None)

    def changed(self, *names: str) -> dict[str, Any] | None:
        """Those of some settings that are not at their defaults, if any."""
        return self.model_dump(mode="json", include=set(names), exclude_defaults=True) or None


class LayerFile(Section):
    """How to read a map layer."""

    path: StudyPath
    layer: str | None = None
    crs: str | int | None = None
    encoding: str | None = None
    keep: Where = {}
    x: str | None = None
    y: str | None = None

    @property
    def label(self) -> Path:
        """The path, for a message. A step that reads `path` depends on the file; one that reads this does not."""
        return self.path

    @model_validator(mode="after")
    def _both_axes(self) -> Self:
        if bool(self.x) != bool(self.y):
            raise ValueError("a table is placed by both `x` and `y`")
        return self


class Rule(Section):
    """What is different about the streets that match."""

    where: Where
    penalty: Factor | None = None
    build_cost: Amount | None = None
    cost_per_km: Money | None = None
    buildable: bool | None = None
    rideable: bool | None = None
    existing: bool | None = None
    stress: Stress | None = None


class Treatment(Section):
    """A kind of work that a block may get."""

    name: Annotated[str, AfterValidator(str.strip), Field(min_length=1, max_length=LONGEST_NAME)]
    where: Where = {}
    penalty: Factor = 1.0
    build_cost: Amount | None = None
    cost_per_km: Money | None = None
    two_way: bool = True
    alone: bool = False

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.build_cost is not None and self.cost_per_km is not None:
            raise ValueError(f"{self.name!r} has both `build_cost` and `cost_per_km`. Keep one")
        return self


class OneWay(Section):
    """The column that marks one-way streets."""

    column: str
    along: Values = []
    against: Values = []
    walk_factor: Factor = 3.0


class Osm(Section):
    """How OpenStreetMap's tags are read."""

    penalties: Annotated[list[Factor], Field(min_length=4, max_length=4)] = [1.1, 1.5, 2.5, 4.0]
    lanes: bool | Literal["by_stress"] = True
    walk_factor: Factor = 3.0
    signed_routes: bool = False
    drive_on: Literal["right", "left"] = "right"


class Streets(LayerFile):
    """The street layer."""

    name: str | None = None
    level: str | None = None
    rules: list[Rule] = []
    one_way: OneWay | None = None
    osm: Osm | None = None

    @property
    def is_osm_file(self) -> bool:
        """Whether the file is in one of OpenStreetMap's own formats."""
        return is_osm_file(self.path)

    @property
    def is_extract(self) -> bool:
        """Whether it is read with its nodes, and not as a GDAL layer."""
        return self.is_osm_file and self.layer is None

    @property
    def osm_rules(self) -> Osm | None:
        """How to read the tags, if they are read."""
        return self.osm or (Osm() if self.is_extract else None)

    @property
    def riding_rules(self) -> list[Rule]:
        """The rules that open or close streets, which alone decide how the streets are split."""
        return [rule for rule in self.rules if rule.rideable is not None]


class Boundary(LayerFile):
    """The area to plan: a layer of polygons, a boundary in the extract, or west, south, east and north in degrees."""

    path: StudyPath | None = None  # type: ignore[assignment]
    name: str | None = None
    box: Annotated[list[Annotated[float, Field(ge=-180, le=180)]], Field(min_length=4, max_length=4)] | None = None

    @model_validator(mode="after")
    def _one_way_to_say_it(self) -> Self:
        if sum(map(bool, (self.path, self.name, self.box))) != 1:
            raise ValueError("give one of `path`, `name` and `box`")
        return self


class Zones(LayerFile):
    """The zone layer, or a raster of residents."""

    id: str = ""
    priority: str | None = None

    @model_validator(mode="after")
    def _id_unless_raster(self) -> Self:
        if "id" not in self.model_fields_set and not is_raster(self.path):
            missing = InitErrorDetails(type="missing", loc=("id",), input=None)
            raise ValidationError.from_exception_data("Zones", [missing])
        return self


class Trips(Section):
    """The trips file."""

    path: StudyPath
    origin: End | None = None
    destination: End | None = None
    count: Column | None = None
    respondent: Column | None = None
    crs: str | int | None = None
    keep: Where = {}
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    header: bool = True
    max_km: Positive | None = None
    days: Positive | None = None

    @model_validator(mode="after")
    def _list_or_matrix(self) -> Self:
        if bool(self.origin) != bool(self.destination) or (
            not self.origin and (self.count or self.keep or self.respondent)
        ):
            raise ValueError("a list of trips needs both `origin` and `destination`; a matrix takes no column names")
        if self.located != isinstance(self.destination, list):
            raise ValueError("`origin` and `destination` are both one column of zones, or both two of coordinates")
        return self

    @property
    def located(self) -> bool:
        """Whether the ends are coordinates."""
        return isinstance(self.origin, list)


class Demand(Section):
    """How the trips are modelled. Without [trips] they are estimated."""

    spread: bool = False
    smooth: Annotated[float, Field(ge=0, le=1, strict=True)] | Literal["auto"] = 0.0
    residents: str | None = None
    attractions: str | None = None
    population: Positive | None = None
    decay_km: Positive = 2.0
    uptake: Annotated[Literal["government_target", "go_dutch", "ebike"], BeforeValidator(_lower)] | None = None
    resamples: Annotated[int, Field(ge=0, le=100, strict=True)] = 0
    most_pairs: Annotated[int, Field(ge=100, le=1_000_000, strict=True)] = 20_000
    seed: Annotated[int, Field(ge=0, strict=True)] = 0


class Counts(LayerFile):
    """Riders counted on the street."""

    count: Columns
    across: Annotated[Literal["directions", "days", "years"], BeforeValidator(_lower)] | None = None
    name: Columns | None = None
    site: Column | None = None
    direction: Column | None = None
    date: Column | None = None
    year: Column | None = None
    years: Annotated[list[Year], BeforeValidator(_as_list), Field(min_length=1, max_length=2)] | None = None
    within_m: Annotated[float, Field(gt=0, le=200, strict=True)] = 25.0
    fit: bool = False

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(set(self.count)) < len(self.count):
            raise ValueError("`count` names a column twice. Keep one")
        if self.years and self.years[0] > self.years[-1]:
            raise ValueError("`years` are the first and the last. Put the earlier one first")
        return self


class Repair(Section):
    """How far the streets are mended. A distance of 0 switches a repair off."""

    join_m: Annotated[float, Field(ge=0, le=10, strict=True)] = 0.5
    crossings: Annotated[Literal["auto", "join", "apart"], BeforeValidator(_lower)] = "auto"
    link_m: Annotated[float, Field(ge=0, le=1000, strict=True)] = 10.0
    carriageway_m: Annotated[float, Field(ge=0, le=200, strict=True)] = 40.0
    carriageway_interval_m: Annotated[float, Field(ge=20, le=2000, strict=True)] = 250.0
    merge_duplicates: bool = True
    island_share: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.25
    far_m: Amount = 500.0
    outside_m: Amount = 1000.0


class Drawn(LayerFile):
    """Lines that are matched to blocks."""

    within_m: Positive = 20.0
    angle_deg: Annotated[float, Field(gt=0, lt=90, strict=True)] = 30.0


class MustBuild(Drawn):
    """The schemes that the city is committed to."""

    treatment: str | None = None


class Candidates(LayerFile):
    """Bridges and cuts that do not exist yet."""

    cost: str | None = None
    name: str | None = None
    within_m: Positive = 25.0
    no_route_m: Positive = 5000.0


class Existing(Drawn):
    """The cycleways that the city already has."""

    off_street: bool = False


class Slope(Section):
    """The extra cost of riding uphill, as (per cent of grade, share of the length added)."""

    raster: StudyPath | None = None
    unit: Literal["m", "ft"] | None = None
    table: list[tuple[Positive, Amount]] = [(2.0, 0.37), (4.0, 1.23), (6.0, 3.24)]

    @property
    def unit_m(self) -> float | None:
        """The unit of the heights, if the user set it."""
        return {"m": 1.0, "ft": 0.3048, None: None}[self.unit]


class CrossingPoints(LayerFile):
    """Points, such as traffic lights, that make the nearest junction dearer."""

    cost_m: Amount
    within_m: Positive = 25.0


class Crossings(Section):
    """The cost of passing a junction."""

    by_legs: dict[Annotated[int, Field(ge=3)], Amount] = {}
    points: CrossingPoints | None = None
    by_stress: dict[Annotated[int, Field(ge=2, le=4)], Amount] = {}
    treated_m: Amount = 25.0
    build_m: Amount | None = None
    cost: Money | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.build_m is not None and self.cost is not None:
            raise ValueError("a crossing has both `build_m` and `cost`. Keep one")
        if (self.build_m is not None or self.cost is not None) and not self.by_stress:
            raise ValueError("a crossing has a price, but crossing a road costs a rider nothing. Add `by_stress`")
        if (self.build_m is not None or self.cost is not None) and self.treated_m >= max(self.by_stress.values()):
            raise ValueError("a built crossing would never help. Set `treated_m` below the costs in `by_stress`")
        return self


_LISTED = BeforeValidator(_as_list)
_SORTED = AfterValidator(lambda budgets: sorted(set(budgets)))


class PlanSettings(Section):
    """The budgets, and how to search."""

    budgets_km: Annotated[list[Amount], _LISTED, _SORTED] | None = None
    budgets: Annotated[list[Money], _LISTED, _SORTED] | None = None
    cost_per_km: Annotated[Money, Field(gt=0)] | None = None
    currency: str = ""
    penalty: Factor = 1.5
    jump_penalty_m: Amount = 0.0
    min_piece_m: Amount = 0.0
    phased: bool = False
    objective: Annotated[Literal["cost", "new_trips"], BeforeValidator(_lower)] = "cost"
    method: Annotated[Literal["grasp", "classic", "exact", "busiest"], BeforeValidator(_lower)] = "grasp"
    seconds: Amount | None = None
    iterations: Count | None = None
    gap: Annotated[float, Field(ge=0, le=1, strict=True)] | None = None
    share: Annotated[float, Field(ge=0, le=1, strict=True)] | None = None
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    yen_routes: Count = 10

    @property
    def kilometres(self) -> list[float]:
        """The budgets, smallest first."""
        return self.budgets_km or [budget / (self.cost_per_km or 1) for budget in self.budgets or ()]

    @model_validator(mode="after")
    def _one_kind_of_budget(self) -> Self:
        if (self.budgets_km is None) == (self.budgets is None):
            raise ValueError("`budgets_km` is missing, or stands beside `budgets`. Give one of them")
        if self.budgets and not self.cost_per_km:
            raise ValueError("`budgets` in money need your city's `cost_per_km`. Add it")
        return self


class Appraisal(Section):
    """The assumptions behind the benefits. A benefit with no value is not priced."""

    elasticity: Positive = 1.0
    days_a_year: Positive = 253.0
    speed_kmh: Positive = 14.0
    mortality: Amount = 0.0025
    car_km_per_km: Amount = 0.175
    co2_kg_per_km: Amount = 0.182
    years: Count = 20
    discount: Amount = 0.035
    upkeep: Amount = 0.0
    value_of_hour: Money | None = None
    value_of_life: Money | None = None
    value_of_tonne: Money | None = None

    @field_validator(*RANGES, mode="before")
    @classmethod
    def _in_range(cls, value: object, info: ValidationInfo) -> object:
        name = str(info.field_name)
        check_range(name, value, usual=cls.model_fields[name].default)
        return value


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
    language: Annotated[Literal["en", "es"], BeforeValidator(_lower)] = "en"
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
