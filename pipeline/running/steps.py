"""What each stage reads and writes. `load` has a step for each file, so that a fix to one leaves the others alone."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pipeline.study.settings import LayerFile, Section, Study

STAGES = ("load", "split", "snap", "optimize", "export")
# What a step may read besides whole tables.
OFF_STREET_PATHS = "the table existing_cycleways, with `off_street`,"
FRAME_OF_PLACES = "the coordinate system of the trips"
FRAME, ZONES_LIKE_TOTALS = "the coordinate system", "the list of zones named like totals"

Sources = dict[str, object]


@dataclass(frozen=True)
class Step:
    """`sources` names the settings and files that the step depends on.

    `action` is a function in pipeline/stages, in the `module` named or else the stage's. It gets a transaction and the
    study, and may give facts for the summary. One that `searches` gets the schema instead, holds no transaction while
    it works, and gives the function that stores its result.
    """

    stage: str
    action: str
    sources: Callable[[Study], Sources]
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    module: str | None = None
    searches: bool = False


def _file(table: str, section: Section | None, *settings: str) -> Sources:
    if section is None:
        return {f"the settings in [{table}]": None}
    path: Path = section.path  # type: ignore[attr-defined]
    return {f"the file of [{table}]": path, f"the settings in [{table}]": section.settings(*settings)}


def _layer(table: str, section: LayerFile | None, *settings: str) -> Sources:
    axes = {f"`x` or `y` in [{table}]": section and section.changed("x", "y")}
    return _file(table, section, "layer", "crs", "encoding", "keep", *settings) | axes


def _streets(study: Study) -> Sources:
    unit = study.slope.unit if study.slope and not study.slope.raster else None
    return _layer("streets", study.streets, "name", "level") | {
        "`unit` in [slope]": unit,
        "whether [streets.osm] applies": study.streets.osm_rules and True,
        "the file of [boundary]": study.boundary and study.boundary.path,
        "the settings in [boundary]": study.boundary and study.boundary.model_dump(mode="json", exclude={"path"}),
    }


def _zones(study: Study) -> Sources:
    estimated = study.trips is None and study.demand
    buildings = estimated and not study.zones
    return _layer("zones", study.zones, "id") | {
        "the columns named in [demand]": estimated.settings("residents", "attractions") if estimated else None,
        "the file of the buildings": study.streets.path if buildings else None,
        "the area of the buildings": study.boundary.settings() if buildings and study.boundary else None,
    }


def _trips(study: Study) -> Sources:
    return _file("trips", study.trips, "origin", "destination", "count", "keep", "sheet", "encoding", "decimal") | {
        "how [trips] is laid out": study.trips and study.trips.changed("header", "respondent", "crs")
    }


def _split(study: Study) -> Sources:
    repair = {name: value for name, value in study.repair.settings().items() if name not in {"far_m", "outside_m"}}
    closing = [rule.settings("where", "rideable") for rule in study.streets.rules if rule.rideable is not None]
    return {
        "the settings in [repair]": repair,
        "the rules on riding": closing,
        "`level`": study.streets.level,
        "the settings in [existing]": study.existing.settings("within_m", "angle_deg")
        if study.existing and study.existing.off_street
        else None,
        "whether [streets.osm] applies": study.streets.osm_rules and True,
    }


def _snap(study: Study) -> Sources:
    hills = study.slope if study.demand and study.demand.uptake else None
    return {
        "`far_m`": study.repair.far_m,
        "`max_km`": study.max_km,
        "`outside_m`": study.repair.changed("outside_m"),
        "the settings in [demand]": study.demand and study.demand.settings(),
        "[slope]": hills and hills.settings("unit"),
        "the raster of [slope]": hills and hills.raster,
    }


def _matching(study: Study) -> Sources:
    return {"the settings in [existing]": study.existing and study.existing.settings("within_m", "angle_deg")}


def _orders(study: Study) -> Sources:
    sections = {"must_build": study.must_build, "never_build": study.never_build}
    return {
        f"the settings in [{name}]": section and section.settings("within_m", "angle_deg")
        for name, section in sections.items()
    }


def _heights(study: Study) -> Sources:
    return {
        "[slope]": study.slope and study.slope.settings("unit"),
        "the raster of [slope]": study.slope and study.slope.raster,
    }


def _costs(study: Study) -> Sources:
    return {
        "`penalty`": study.plan.penalty,
        "`cost_per_km`": study.plan.cost_per_km,
        "`within_m` in [existing]": study.existing and study.existing.within_m,
        "the rules for streets": study.streets.settings("rules", "one_way"),
        "the settings in [streets.osm]": study.streets.osm and study.streets.osm.settings(),
        "the settings in [slope]": study.slope and study.slope.settings("table"),
        "the settings in [crossings]": study.crossings.model_dump(mode="json", exclude={"points": {"path"}}),
    }


def _search(study: Study) -> Sources:
    return {"the settings in [plan]": study.plan.model_dump(mode="json", exclude={"penalty"})}


def _resample(study: Study) -> Sources:
    limits = {"penalty", "seconds", "iterations", "gap", "share", "phased", "min_piece_m"}
    used = study.demand and study.demand.resamples
    return {"the settings in [plan]": study.plan.model_dump(mode="json", exclude=limits) if used else None}


_SPLIT = ("vertices", "blocks", "street_nodes", "street_problems")
_SNAP = ("access_points", "zone_areas", "pairs", "dropped_trips", "zone_problems", "trip_ends", "resample_pairs")
_MATCH = ("existing_blocks", "match_problems")
_ORDERS = ("ordered_blocks", "order_problems")
_COSTS = ("block_costs", "block_tags", "cost_problems")
_RESAMPLED = ("resample_plans",)
_PRICED = ("blocks", "block_costs", "ordered_blocks")
_PLANS = ("plans", "plan_blocks")

STEPS = (
    Step("load", "load_streets", _streets, (), ("streets",), "load_streets"),
    Step("load", "load_zones", _zones, (FRAME,), ("zones",), "load_zones"),
    Step("load", "load_trips", _trips, (ZONES_LIKE_TOTALS, FRAME_OF_PLACES), ("trips", "places"), "load_trips"),
    Step("load", "load_existing", lambda study: _layer("existing", study.existing), (FRAME,), ("existing_cycleways",)),
    Step(
        "load", "load_crossings", lambda study: _layer("crossings.points", study.crossings.points), (FRAME,),
        ("crossing_points",),
    ),
    Step("load", "load_must_build", lambda study: _layer("must_build", study.must_build), (FRAME,), ("must_build",)),
    Step(
        "load", "load_never_build", lambda study: _layer("never_build", study.never_build), (FRAME,),
        ("never_build",),
    ),
    Step("split", "split", _split, ("streets", OFF_STREET_PATHS), _SPLIT),
    Step(
        "snap", "snap", _snap,
        ("zones", "places", "trips", "vertices", "blocks"), _SNAP,
    ),
    Step("optimize", "match_existing", _matching, ("blocks", "existing_cycleways"), _MATCH, "costs"),
    Step("optimize", "match_orders", _orders, ("blocks", "must_build", "never_build"), _ORDERS, "costs"),
    Step("optimize", "read_heights", _heights, ("streets", "blocks"), ("block_heights",), "costs"),
    Step(
        "optimize", "work_out_costs", _costs,
        ("streets", "blocks", "existing_cycleways", "existing_blocks", "block_heights", "crossing_points"),
        _COSTS, "costs",
    ),
    Step("optimize", "optimize", _search, (*_PRICED, "pairs"), _PLANS, searches=True),
    Step(
        "optimize", "rank_projects", lambda study: {"`phased`": study.plan.phased},
        (*_PRICED, "pairs", *_PLANS), ("projects",), "projects", searches=True,
    ),
    Step(
        "optimize", "resample", _resample, (*_PRICED, "resample_pairs"), _RESAMPLED,
        "resample", searches=True,
    ),
    Step(
        "export", "export", lambda study: {"the study file": study.settings()},
        (*_SPLIT, *_SNAP, *_MATCH, *_ORDERS, *_COSTS, *_PLANS, *_RESAMPLED, "projects"),
    ),
)  # fmt: skip
