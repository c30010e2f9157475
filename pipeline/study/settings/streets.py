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
    Share,
    Stress,
    StudyPath,
    Values,
    Where,
    lower_case,
    setting,
)
from pipeline.words import _

_METRES_IN = {"m": 1.0, "ft": 0.3048}
_Degrees = Annotated[float, Field(ge=-180, le=180)]


class Rule(Section):
    """A rule says [what is different](streets.md#rules-for-kinds-of-street) about the streets that match it.

    Repeat the section for each kind of street. Where several rules match and set the same key, the last one wins.
    """

    where: Where = setting("A filter that chooses the streets.")
    penalty: Factor | None = setting(
        "The riding cost without a cycleway, in place of `penalty` in `[plan]`.", default=None, unit="times the length"
    )
    build_cost: Amount | None = setting(
        "The budget that building here uses. It is 1 if no rule sets it.", default=None, unit="m of budget a m"
    )
    cost_per_km: Money | None = setting(
        "The same price in money. `[plan]` then needs its own `cost_per_km`.", default=None, unit="money a km"
    )
    buildable: bool | None = setting("`false`: the street can be ridden, but nothing is built on it.", default=None)
    rideable: bool | None = setting(
        "`false`: the street is never ridden. `true`: it can be ridden, whatever its tags say.", default=None
    )
    existing: bool | None = setting("Whether the street already has a cycleway.", default=None)
    stress: Stress | None = setting(
        "The level of traffic stress. It also sets the penalty, unless a rule gives one.", default=None
    )


class OneWay(Section):
    """One-way streets, for a layer that is not from OpenStreetMap.

    A rider who goes against the traffic walks, until the street gets a two-way cycleway.
    """

    column: str = setting("The column that marks one-way streets.")
    along: Values = setting("Its values for traffic that runs in the direction in which the line is drawn.", default=[])
    against: Values = setting("Its values for traffic that runs the other way.", default=[])
    walk_factor: Factor = setting(
        "The cost of walking. The street's penalty is used if that is higher.", default=3.0, unit="times the length"
    )


class Osm(Section):
    """How [OpenStreetMap's tags](openstreetmap.md) are read.

    These keys apply to every extract, with or without the section. For a layer that was exported from OpenStreetMap,
    add the section, even empty, to have its tags read in the same way.
    """

    penalties: Annotated[list[Factor], Field(min_length=4, max_length=4)] = setting(
        "The riding cost at stress 1, 2, 3 and 4. A `penalty` other than 1.5 in `[plan]` scales the part above 1: "
        "a penalty of 2 doubles it.",
        default=[1.1, 1.5, 2.5, 4.0],
        unit="times the length",
    )
    lanes: bool | Literal["by_stress"] = setting(
        'What a painted lane is worth. `true`: it is a cycleway. `false`: it is not. `"by_stress"`: it lowers the '
        "stress, and a plan may upgrade it.",
        default=True,
    )
    walk_factor: Factor = setting(
        "The cost of walking the bicycle. It is doubled on steps.", default=3.0, unit="times the length"
    )
    signed_routes: bool = setting(
        "Lower the stress by one level on quiet streets that are signed for cycling or have traffic calming.",
        default=False,
    )
    drive_on: Literal["right", "left"] = setting(
        'The side on which traffic drives, `"right"` or `"left"`. It decides which direction a lane serves.',
        default="right",
    )


class Streets(LayerFile):
    """The streets: a layer of lines, or an [OpenStreetMap extract](extracts.md).

    An extract needs only `path`. If you also give `layer`, it is read like any other GDAL layer.
    """

    name: str | None = setting(
        "The column of street names. They name the projects, and identify the two halves of a dual carriageway.",
        default=None,
    )
    level: str | None = setting(
        "A column that marks bridges and tunnels, with whole numbers or with yes and no. Streets that cross on "
        "different levels do not meet. A route changes level only where both lines end.",
        default=None,
    )
    rules: list[Rule] = []
    one_way: OneWay | None = None
    osm: Osm | None = None

    @property
    def is_osm_file(self) -> bool:
        """Whether the file is in one of OpenStreetMap's own formats."""
        return is_osm_file(self.path)

    @property
    def is_extract(self) -> bool:
        """Whether the file is read as OpenStreetMap data with its nodes, and not as a GDAL layer."""
        return self.is_osm_file and self.layer is None

    @property
    def osm_rules(self) -> Osm | None:
        """How to read the streets' OpenStreetMap tags, or None if their columns are not read as tags."""
        if self.osm:
            return self.osm
        return Osm() if self.is_extract else None

    @property
    def riding_rules(self) -> list[Rule]:
        """The rules that open or close streets. No other rule affects how the streets are split into blocks."""
        return [rule for rule in self.rules if rule.rideable is not None]


class Boundary(LayerFile):
    """The [area to plan](extracts.md#boundaries). Give exactly one of `path`, `name` and `box`."""

    path: StudyPath | None = setting(  # type: ignore[assignment]
        "A layer of polygons, or an Osmosis .poly file.", default=None
    )
    name: str | None = setting(
        'A boundary in the OpenStreetMap extract, by its name or as `"relation/123"`.', default=None
    )
    box: Annotated[list[_Degrees], Field(min_length=4, max_length=4)] | None = setting(
        "The west, south, east and north edges of a rectangle.", default=None, unit="degrees"
    )

    @model_validator(mode="after")
    def _one_way_to_say_it(self) -> Self:
        given = [value for value in (self.path, self.name, self.box) if value]
        if len(given) != 1:
            raise ValueError(_("give one of `path`, `name` and `box`"))
        return self


class Repair(Section):
    """How faults in the streets are [repaired](fixing-data.md#streets). A distance of 0 switches a repair off."""

    join_m: Annotated[float, Field(ge=0, le=10, strict=True)] = setting(
        "Ends and crossings of lines that lie this close together become one vertex.", default=0.5, unit="m"
    )
    crossings: Annotated[Literal["auto", "join", "apart"], BeforeValidator(lower_case)] = setting(
        'Lines that cross away from their ends form a junction with `"join"`, and do not with `"apart"`. `"auto"` '
        "decides from how the layer is drawn. A `level` column overrides this.",
        default="auto",
    )
    link_m: Annotated[float, Field(ge=0, le=1000, strict=True)] = setting(
        "The longest gap between unconnected streets that is closed with a connector.", default=10.0, unit="m"
    )
    carriageway_m: Annotated[float, Field(ge=0, le=200, strict=True)] = setting(
        "The widest median across which the two halves of a dual carriageway are connected.", default=40.0, unit="m"
    )
    carriageway_interval_m: Annotated[float, Field(ge=20, le=2000, strict=True)] = setting(
        "Roughly how far apart the connectors across a median are.", default=250.0, unit="m"
    )
    merge_duplicates: bool = setting("Make one block of a stretch that is drawn twice.", default=True)
    island_share: Share = setting(
        "An unconnected group of streets keeps its own trips if it has this share of the longest group's length. "
        "A smaller one is an island, where no trip starts. With 0 there are no islands.",
        default=0.25,
        unit="share",
    )
    far_m: Amount = setting(
        "A zone is listed as a problem if its access point lies outside it and this far from its centre.",
        default=500.0,
        unit="m",
    )
    outside_m: Amount = setting(
        "The trips of a place, or of a whole zone, are dropped if it lies farther than this from every street.",
        default=1000.0,
        unit="m",
    )


class Slope(Section):
    """The extra cost of [riding uphill](streets.md#hills). An empty section uses the streets' Z values."""

    raster: StudyPath | None = setting(
        "A raster of elevations, to use in place of Z values. It needs the extra `raster`.", default=None
    )
    unit: Literal["m", "ft"] | None = setting(
        'The unit of the heights, `"m"` or `"ft"`. Without it, the unit that the file declares is used. If there is '
        "none, a raster is in metres, and Z values are in the unit of x and y.",
        default=None,
    )
    table: list[tuple[Positive, Amount]] = setting(
        "Pairs of a gradient in per cent and the share of the length that is added to the cost from that gradient "
        "up. The default has the factors of the R5 router.",
        default=[(2.0, 0.37), (4.0, 1.23), (6.0, 3.24)],
    )

    @property
    def unit_m(self) -> float | None:
        """The metres in one unit of height, or None if the study does not set the unit."""
        return _METRES_IN[self.unit] if self.unit else None


class CrossingPoints(LayerFile):
    """Points, such as traffic lights. Each sets the cost of its nearest vertex, in place of `by_legs`."""

    cost_m: Amount = setting("The riding cost of passing one of the points.", unit="m")
    within_m: Positive = setting("How far a point may lie from its vertex.", default=25.0, unit="m")


class Crossings(Section):
    """What it costs a rider to pass a junction or to [cross a main road](crossings.md), and what a crossing costs.

    Half of a junction's cost lies on each block that meets it. A trip that passes through pays the whole cost, and a
    trip that starts or ends there pays half.
    """

    by_legs: dict[Annotated[int, Field(ge=3)], Amount] = setting(
        "The riding cost of a junction, by the least number of streets that meet there, such as `{ 3 = 10, 4 = 25 }`.",
        default={},
        unit="m",
    )
    points: CrossingPoints | None = None
    by_stress: dict[Annotated[int, Field(ge=2, le=4)], Amount] = setting(
        "The riding cost of crossing a road that has no signals, by the road's stress, such as "
        "`{ 3 = 80, 4 = 300 }`. Riding along the road costs nothing extra.",
        default={},
        unit="m",
    )
    treated_m: Amount = setting(
        "The riding cost of crossing such a road at signals, or once a crossing is built.", default=25.0, unit="m"
    )
    build_m: Amount | None = setting(
        "The budget that building one crossing uses. Without this or `cost`, no crossing is built.",
        default=None,
        unit="m of budget",
    )
    cost: Money | None = setting(
        "The same price in money. It needs `cost_per_km` in `[plan]`.", default=None, unit="money"
    )

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.build_m is None and self.cost is None:
            return self

        if self.build_m is not None and self.cost is not None:
            raise ValueError(_("a crossing has both `build_m` and `cost`. Keep one"))
        if not self.by_stress:
            raise ValueError(_("a crossing has a price, but crossing a road costs a rider nothing. Add `by_stress`"))
        if self.treated_m >= max(self.by_stress.values()):
            raise ValueError(_("a built crossing would never help. Set `treated_m` below the costs in `by_stress`"))
        return self
