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
    Seed,
    Share,
    StudyPath,
    Where,
    Year,
    as_list,
    is_raster,
    lower_case,
    setting,
)
from pipeline.words import _

_Uptake = Annotated[Literal["government_target", "go_dutch", "ebike"], BeforeValidator(lower_case)]
_Across = Annotated[Literal["directions", "days", "years"], BeforeValidator(lower_case)]
_Years = Annotated[list[Year], BeforeValidator(as_list), Field(min_length=1, max_length=2)]


class Zones(LayerFile):
    """The zones between which the trips run, as polygons or points.

    `path` may instead be a [raster of residents](demand.md#a-raster-of-residents), from which the trips are estimated.
    """

    id: str = setting(
        "The column of the ids that the trips file uses. It is required, except for a raster. "
        "A GeoPackage's key and a GeoJSON feature's `id` count as columns.",
        default="",
    )
    priority: str | None = setting(
        "A column of factors that make some zones' trips [count for more](access.md#priority-zones) in the plan. "
        "The benefits are not weighted by it.",
        default=None,
    )

    @model_validator(mode="after")
    def _id_unless_raster(self) -> Self:
        if "id" not in self.model_fields_set and not is_raster(self.path):
            # Raised as pydantic's own kind of error, so that it is worded like any other missing key.
            missing = InitErrorDetails(type="missing", loc=("id",), input=None)
            raise ValidationError.from_exception_data("Zones", [missing])
        return self


class Trips(Section):
    """The trips to plan for: a list with one row for each trip or pair, or a square matrix with origins in rows."""

    path: StudyPath = setting(
        "The file: delimited text, a workbook, Visum's `$V` or `$O` format, or OMX with the extra `omx`. "
        "It may be zipped or gzipped."
    )
    origin: End | None = setting(
        "The column of origin zones, or two columns with the origin's x and y. With coordinates, `[zones]` is not "
        "needed. Without `origin` and `destination`, the file is read as a matrix.",
        default=None,
    )
    destination: End | None = setting("The same for the destination.", default=None)
    count: Column | None = setting(
        "The column with the number of trips, or with the survey's weights. Without it, each row is one trip.",
        default=None,
    )
    respondent: Column | None = setting(
        "The column that identifies a person or household. Rows with the same value stay together when the sample "
        "is split in halves.",
        default=None,
    )
    crs: str | int | None = setting("The coordinate system of the coordinates, if they are not degrees.", default=None)
    keep: Where = setting("A filter. Only the rows that match it are read, such as those of one mode.", default={})
    sheet: str | None = setting(
        "The sheet, the matrix, or the file within an archive, if there are several. Without it, an archive's lists "
        "that have the same columns are read as one.",
        default=None,
    )
    encoding: str | None = setting("The text encoding, if it is detected wrongly.", default=None)
    decimal: Literal[".", ","] | None = setting(
        'The decimal mark, `"."` or `","`. It is needed only if no number in the file shows what `1.234` means.',
        default=None,
    )
    header: bool = setting(
        "Set it to `false` if the list has no header row. Its columns are then named by number, from 1.", default=True
    )
    max_km: Positive | None = setting(
        "Trips whose shortest route is longer than this are dropped.", default=None, unit="km"
    )
    days: Positive | None = setting(
        "The period that the file covers. The trips are divided by it, so that every figure is for one day.",
        default=None,
        unit="days",
    )

    @model_validator(mode="after")
    def _list_or_matrix(self) -> Self:
        names_one_end = bool(self.origin) != bool(self.destination)
        matrix_with_columns = not self.origin and (self.count or self.keep or self.respondent)
        if names_one_end or matrix_with_columns:
            raise ValueError(_("a list of trips needs both `origin` and `destination`; a matrix takes no column names"))

        if self.located != isinstance(self.destination, list):
            raise ValueError(_("`origin` and `destination` are both one column of zones, or both two of coordinates"))
        return self

    @property
    def located(self) -> bool:
        """Whether the ends of the trips are coordinates, and not zones."""
        return isinstance(self.origin, list)


class Demand(Section):
    """How the trips are modelled. [Demand](demand.md) explains each key.

    If the study has no `[trips]`, they are estimated from the zones, or else from the buildings in an OpenStreetMap
    extract.
    """

    spread: bool = setting(
        "Start and end a zone's trips all over its streets, and not at one point. Trips within a zone are then kept.",
        default=False,
    )
    smooth: Share | Literal["auto"] = setting(
        'The share of the trips that is redrawn from a gravity model fitted to them. `"auto"` chooses the share.',
        default=0.0,
        unit="share",
    )
    residents: str | None = setting(
        "The zones' column of residents. Without it, an estimate takes all zones to be alike. In a study with "
        "`[trips]`, it is used only to count the [residents near a cycleway](access.md#residents-near-a-cycleway).",
        default=None,
    )
    attractions: str | None = setting(
        "For an estimate, the zones' column of jobs or other destinations. Without it, trips go to where people live.",
        default=None,
    )
    population: Positive | None = setting(
        "For an estimate, the total to which the residents are scaled.", default=None, unit="people"
    )
    decay_km: Positive = setting(
        "In an estimate, trips become rarer with distance, as exp(-distance / `decay_km`).", default=2.0, unit="km"
    )
    uptake: _Uptake | None = setting(
        "For trips of all modes, plan for the share that would be cycled in one of these scenarios: "
        '`"government_target"`, `"go_dutch"` or `"ebike"`.',
        default=None,
    )
    resamples: Annotated[int, Field(ge=0, le=100, strict=True)] = setting(
        "How many random halves of the sample get a plan of their own, to show what is robust to the sample.",
        default=0,
    )
    most_pairs: Annotated[int, Field(ge=100, le=1_000_000, strict=True)] = setting(
        "The largest number of pairs to plan for. If there are more, this many are drawn.", default=20_000
    )
    seed: Seed = setting("The seed of the random draws in this section.", default=0)


class Counts(LayerFile):
    """Riders counted on the street, as points or a table with coordinates. [Counts](counts.md) explains each key."""

    count: Columns = setting("The column of counted riders, or a list of such columns.", unit="riders a day")
    across: _Across | None = setting(
        'What several columns of `count` stand for: `"directions"`, `"days"` or `"years"`. '
        "Without it, their names must show that.",
        default=None,
    )
    name: Columns | None = setting("The column of the sites' names, or several columns to join.", default=None)
    site: Column | None = setting(
        "The column that identifies a site. Without it, rows at the same position are one site.", default=None
    )
    direction: Column | None = setting("The column of directions. A site's directions are added.", default=None)
    date: Column | None = setting(
        "The column of dates. A site's days are averaged, and the times within a day are added.", default=None
    )
    year: Column | None = setting("The column of years. A site gets the count of its latest year.", default=None)
    years: _Years | None = setting(
        "A first and a last year, such as `[2015, 2018]`. A site then gets its mean over those years.", default=None
    )
    within_m: Annotated[float, Field(gt=0, le=200, strict=True)] = setting(
        "How far a site may lie from the streets that it counts.", default=25.0, unit="m"
    )
    fit: bool = setting(
        "Adjust the trips to match the counts, and plan for the adjusted trips. Otherwise the two are only compared.",
        default=False,
    )

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(set(self.count)) < len(self.count):
            raise ValueError(_("`count` names a column twice. Keep one"))
        if self.years and self.years[0] > self.years[-1]:
            raise ValueError(_("`years` are the first and the last. Put the earlier one first"))
        return self
