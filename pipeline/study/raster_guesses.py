"""Proposes a raster as a study's [zones], if it holds residents, or as its [slope], if it holds heights."""

from pathlib import Path

from gis_loader.layers import Layer
from gis_loader.raster_kinds import Evidence, evidence_of
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.demand_guesses import propose_estimated_trips
from pipeline.study.layer_guesses import street_bounds
from pipeline.study.proposal import Proposal, with_doubt
from pipeline.words import _


def propose_raster(study: Proposal, path: Path, streets: Layer | Path) -> None:
    """Add a raster to the study, as what it seems to hold."""
    evidence = evidence_of(path, street_bounds(streets))
    kind = evidence.by_name or evidence.by_values
    if kind is None or (evidence.certain and kind != evidence.by_values):
        raise _unsure(path, evidence)

    if kind == "heights":
        _propose_heights(study, path, evidence)
    else:
        _propose_residents(study, path, evidence)


def _unsure(path: Path, evidence: Evidence) -> StudyError:
    question = _("Does {path} hold the residents of each cell, or heights?").format(path=path)
    if evidence.certain:
        why = _("Its name says residents, but its values can only be heights or residents a square kilometre.")
    else:
        why = _("Neither its name nor its values tell.")
    remedy = _(
        "Put `population` or `elevation` in its name, or leave it out and add it to the study as `path` in [zones] or "
        "`raster` in [slope]."
    )
    return StudyError(f"{question} {why} {remedy}")


def _propose_heights(study: Proposal, path: Path, evidence: Evidence) -> None:
    if "slope" in study.sections:
        message = _("{path} is a second raster of heights. Merge the tiles into one file, and give that.")
        raise StudyError(message.format(path=path))

    study.set("slope", "raster", path)
    guess = _("{file} holds heights").format(file=path.name)
    alternative = _("if it holds residents, make it the `path` of [zones]")
    study.remark("slope", _with_evidence(guess, evidence, alternative))


def _propose_residents(study: Proposal, path: Path, evidence: Evidence) -> None:
    if "zones" in study.sections or "trips" in study.sections:
        message = _("{path} seems to hold residents. It is not used, since another file gives the zones or the trips.")
        say(message.format(path=path))
        return

    study.set("zones", "path", path)
    guess = _("{file} holds residents").format(file=path.name)
    alternative = _("if it holds heights, make it the `raster` of [slope]")
    study.remark("zones", _with_evidence(guess, evidence, alternative))

    propose_estimated_trips(study)
    if evidence.named_as_density:
        warning = _("{file} holds a density, so its total is wrong until `population` is set")
        study.remark("demand", warning.format(file=path.name))


def _with_evidence(guess: str, evidence: Evidence, alternative: str) -> str:
    """A guess with what shows it. Where that is weak, `alternative` says what to do if the guess is wrong."""
    if evidence.by_name == evidence.by_values:
        return _("{guess}, by its name and its values").format(guess=guess)
    if evidence.certain:
        return _("{guess}, by its values").format(guess=guess)

    weak = _("{guess}, by its name alone") if evidence.by_name else _("{guess}, by its values alone")
    return with_doubt(weak.format(guess=guess), alternative)
