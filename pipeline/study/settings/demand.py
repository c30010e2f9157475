"""The settings on who rides: zones, trips and counts."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails

from pipeline.study.settings.base import (
    Column,
    Columns,
    End,
    LayerFile,
    Positive,
    Section,
    StudyPath,
    Where,
    Year,
    as_list,
    is_raster,
    lower_case,
)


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
    uptake: Annotated[Literal["government_target", "go_dutch", "ebike"], BeforeValidator(lower_case)] | None = None
    resamples: Annotated[int, Field(ge=0, le=100, strict=True)] = 0
    most_pairs: Annotated[int, Field(ge=100, le=1_000_000, strict=True)] = 20_000
    seed: Annotated[int, Field(ge=0, strict=True)] = 0


class Counts(LayerFile):
    """Riders counted on the street."""

    count: Columns
    across: Annotated[Literal["directions", "days", "years"], BeforeValidator(lower_case)] | None = None
    name: Columns | None = None
    site: Column | None = None
    direction: Column | None = None
    date: Column | None = None
    year: Column | None = None
    years: Annotated[list[Year], BeforeValidator(as_list), Field(min_length=1, max_length=2)] | None = None
    within_m: Annotated[float, Field(gt=0, le=200, strict=True)] = 25.0
    fit: bool = False

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(set(self.count)) < len(self.count):
            raise ValueError("`count` names a column twice. Keep one")
        if self.years and self.years[0] > self.years[-1]:
            raise ValueError("`years` are the first and the last. Put the earlier one first")
        return self
