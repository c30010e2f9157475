"""Judges the records of versions 0.1 and 0.2, whose steps declared their inputs under other names.

It is asked only about a step whose tables were edited by hand: any other simply runs again after an upgrade. Nothing
here follows new settings, since it must give the digests that those versions stored.
"""

from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from gis_loader.values import is_total
from pipeline.database.queries import value
from pipeline.database.records import EMPTY_TABLE, TABLE_KEY, Fingerprints, digest
from pipeline.database.watching import ZONE_IDS
from pipeline.running.inputs import VERSION, Inputs
from pipeline.running.steps import Step
from pipeline.study.settings import LayerFile, Section, Study

Sources = dict[str, object]

_LAYER = "layer crs encoding keep"
_MATCHING = "within_m angle_deg"
_RULE = "where penalty build_cost cost_per_km buildable rideable existing"
_REPAIR = "join_m crossings link_m carriageway_m carriageway_interval_m merge_duplicates island_share"
_DEMAND = "spread smooth residents attractions decay_km uptake resamples most_pairs seed"
_RESAMPLING = "budgets_km budgets cost_per_km currency jump_penalty_m method seed yen_routes"
_SEARCH = f"{_RESAMPLING} seconds iterations gap share phased min_piece_m"
_OFF_STREET = "the table existing_cycleways, with `off_street`,"


def wrote(recorded: Fingerprints) -> bool:
    """Whether a record comes from one of those versions."""
    return recorded.get(VERSION, "0.1.0") in {"0.1.0", "0.2.0"}


def changed(db: Connection, step: Step, recorded: Fingerprints, inputs: Inputs) -> list[str]:
    """What has changed since the record was written, the version included."""
    sources = _sources(inputs.study).get(step.action, {}) | _answers(db, step, inputs.study)
    state = {name: _fingerprint(source, inputs) for name, source in sources.items()}

    for key in recorded:
        if key.startswith(TABLE_KEY) and key != _OFF_STREET:
            state[key] = inputs.table(db, key.removeprefix(TABLE_KEY))
    if step.action == "split" and inputs.study.existing and inputs.study.existing.off_street:
        state[_OFF_STREET] = inputs.table(db, "existing_cycleways")

    differing = [name for name, now in state.items() if _differs(recorded.get(name), now)]
    return [*differing, VERSION]


def _fingerprint(source: object, inputs: Inputs) -> str:
    return inputs.file(source) if isinstance(source, Path) else digest(source)


def _differs(recorded: str | None, now: str) -> bool:
    # An input that version 0.1 did not know has not changed for as long as it is empty.
    if recorded is None:
        return now not in {EMPTY_TABLE, digest(None)}
    return recorded != now


def _answers(db: Connection, step: Step, study: Study) -> Sources:
    frame = value(db, "SELECT metric_crs FROM ciclovias_study")
    if step.action == "load_trips":
        return {
            "the coordinate system of the trips": frame if study.trips and study.trips.located else None,
            "the list of zones named like totals": list(filter(is_total, value(db, ZONE_IDS.query))) or None,
        }
    return {"the coordinate system": frame} if step.stage == "load" and step.action != "load_streets" else {}


def _sources(study: Study) -> dict[str, Sources]:
    resampled = study.demand and study.demand.resamples
    slope: Sources = {
        "[slope]": _keys(study.slope, "unit"),
        "the raster of [slope]": study.slope and study.slope.raster,
    }
    uphill = slope if study.demand and study.demand.uptake else dict.fromkeys(slope)
    return {
        "load_streets": _streets(study),
        "load_zones": _zones(study),
        "load_trips": _trips(study),
        "load_existing": _layer("existing", study.existing),
        "load_crossings": _layer("crossings.points", study.crossings.points),
        "load_must_build": _layer("must_build", study.must_build),
        "load_never_build": _layer("never_build", study.never_build),
        "split": _split(study),
        "snap": {
            "`far_m`": study.repair.far_m,
            "`max_km`": study.max_km,
            "`outside_m`": study.repair.changed("outside_m"),
            "the settings in [demand]": _keys(study.demand, _DEMAND),
            **uphill,
        },
        "match_existing": {"the settings in [existing]": _keys(study.existing, _MATCHING)},
        "match_orders": {
            "the settings in [must_build]": _keys(study.must_build, _MATCHING),
            "the settings in [never_build]": _keys(study.never_build, _MATCHING),
        },
        "read_heights": slope,
        "work_out_costs": _costs(study),
        "optimize": {"the settings in [plan]": _keys(study.plan, _SEARCH)},
        "rank_projects": {"`phased`": study.plan.phased},
        "resample": {"the settings in [plan]": _keys(study.plan, _RESAMPLING) if resampled else None},
    }


def _keys(section: Section | None, names: str) -> dict[str, Any] | None:
    return section.settings(*names.split()) if section else None


def _has_osm_rules(study: Study) -> bool | None:
    """Those versions stored None, and not False."""
    return True if study.streets.osm_rules else None


def _layer(table: str, section: LayerFile | None, more: str = "") -> Sources:
    sources: Sources = {
        f"the settings in [{table}]": _keys(section, f"{_LAYER} {more}"),
        f"`x` or `y` in [{table}]": section and section.changed("x", "y"),
    }
    return sources | ({f"the file of [{table}]": section.path} if section else {})


def _streets(study: Study) -> Sources:
    return _layer("streets", study.streets, "name level") | {
        "`unit` in [slope]": study.slope.unit if study.slope and not study.slope.raster else None,
        "whether [streets.osm] applies": _has_osm_rules(study),
        "the file of [boundary]": study.boundary and study.boundary.path,
        "the settings in [boundary]": _keys(study.boundary, f"{_LAYER} x y name box"),
    }


def _zones(study: Study) -> Sources:
    estimated = study.demand if study.trips is None else None
    buildings = estimated and not study.zones
    return _layer("zones", study.zones, "id") | {
        "the columns named in [demand]": _keys(estimated, "residents attractions"),
        "the file of the buildings": study.streets.path if buildings else None,
        "the area of the buildings": _keys(study.boundary, f"path {_LAYER} x y name box") if buildings else None,
    }


def _trips(study: Study) -> Sources:
    sources: Sources = {
        "the settings in [trips]": _keys(study.trips, "origin destination count keep sheet encoding decimal"),
        "how [trips] is laid out": study.trips and study.trips.changed("header", "respondent", "crs"),
    }
    return sources | ({"the file of [trips]": study.trips.path} if study.trips else {})


def _split(study: Study) -> Sources:
    paths = study.existing if study.existing and study.existing.off_street else None
    return {
        "the settings in [repair]": _keys(study.repair, _REPAIR),
        "the rules on riding": [_keys(rule, "where rideable") for rule in study.streets.riding_rules],
        "`level`": study.streets.level,
        "the settings in [existing]": _keys(paths, _MATCHING),
        "whether [streets.osm] applies": _has_osm_rules(study),
        _OFF_STREET: None,
    }


def _costs(study: Study) -> Sources:
    rules = [_keys(rule, _RULE) for rule in study.streets.rules]
    one_way = _keys(study.streets.one_way, "column along against walk_factor")
    points = _keys(study.crossings.points, f"{_LAYER} x y cost_m within_m")
    return {
        "`penalty`": study.plan.penalty,
        "`cost_per_km`": study.plan.cost_per_km,
        "`within_m` in [existing]": study.existing and study.existing.within_m,
        "the rules for streets": {"rules": rules, "one_way": one_way},
        "the settings in [streets.osm]": _keys(study.streets.osm, "penalties lanes walk_factor drive_on"),
        "the settings in [slope]": _keys(study.slope, "table"),
        "the settings in [crossings]": study.crossings.settings("by_legs") | {"points": points},
    }
