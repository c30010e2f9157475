"""The settings on streets: their layer, their repair, and what riding them costs."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from gis_loader.osm.formats import is_osm_file
from pipeline.study.settings.base import (
    Amount,
    Factor,
    LayerFile,
    Money,
    Positive,
    Section,
    Stress,
    StudyPath,
    Values,
    Where,
    lower_case,
)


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


class Repair(Section):
    """How far the streets are mended. A distance of 0 switches a repair off."""

    join_m: Annotated[float, Field(ge=0, le=10, strict=True)] = 0.5
    crossings: Annotated[Literal["auto", "join", "apart"], BeforeValidator(lower_case)] = "auto"
    link_m: Annotated[float, Field(ge=0, le=1000, strict=True)] = 10.0
    carriageway_m: Annotated[float, Field(ge=0, le=200, strict=True)] = 40.0
    carriageway_interval_m: Annotated[float, Field(ge=20, le=2000, strict=True)] = 250.0
    merge_duplicates: bool = True
    island_share: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.25
    far_m: Amount = 500.0
    outside_m: Amount = 1000.0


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
