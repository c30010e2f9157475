"""Proposes a raster as a study's [zones], if it holds residents, or as its [slope], if it holds heights."""

from pathlib import Path

from geopandas import GeoSeries

from gis_loader.layers import Layer
from gis_loader.raster_kinds import Evidence, evidence_of
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.demand_guesses import propose_estimated_trips
from pipeline.study.layer_guesses import street_bounds
from pipeline.study.proposal import Proposal


def propose_raster(study: Proposal, path: Path, streets: Layer | Path) -> GeoSeries | None:
    """Add a raster to the study. It gives no places of trips, since a raster reaches far beyond any one city."""
    evidence = evidence_of(path, street_bounds(streets))
    kind = evidence.by_name or evidence.by_values
    if kind is None or (evidence.certain and kind != evidence.by_values):
        raise StudyError(
            f"Does {path} hold the residents of each cell, or heights? {_why_unsure(evidence)} Put `population` or "
            "`elevation` in its name, or leave it out and add it to the study as `path` in [zones] or `raster` in "
            "[slope]."
        )

    if kind == "heights":
        _propose_heights(study, path, evidence)
    else:
        _propose_residents(study, path, evidence)
    return None


def _why_unsure(evidence: Evidence) -> str:
    if evidence.certain:
        return "Its name says residents, but its values can only be heights or residents a square kilometre."
    return "Neither its name nor its values tell."


def _propose_heights(study: Proposal, path: Path, evidence: Evidence) -> None:
    if "slope" in study.sections:
        raise StudyError(f"{path} is a second raster of heights. Merge the tiles into one file, and give that.")
    study.set("slope", "raster", path)
    _give_reason(study, "slope", path, evidence, "if it holds residents, make it the `path` of [zones]")


def _propose_residents(study: Proposal, path: Path, evidence: Evidence) -> None:
    if "zones" in study.sections or "trips" in study.sections:
        say(f"{path} seems to hold residents. It is not used, since another file gives the zones or the trips.")
        return

    study.set("zones", "path", path)
    _give_reason(study, "zones", path, evidence, "if it holds heights, make it the `raster` of [slope]")
    propose_estimated_trips(study)
    if evidence.named_as_density:
        study.remark("demand", f"{path.name} holds a density, so its total is wrong until `population` is set")


def _give_reason(study: Proposal, section: str, path: Path, evidence: Evidence, alternative: str) -> None:
    holds = f"{path.name} holds {evidence.by_name or evidence.by_values}"
    if evidence.by_name == evidence.by_values:
        study.remark(section, f"{holds}, by its name and its values")
    elif evidence.certain:
        study.remark(section, f"{holds}, by its values")
    else:
        study.remark(
            section, f"{holds}, by its {'name' if evidence.by_name else 'values'} alone. Unsure: {alternative}"
        )
