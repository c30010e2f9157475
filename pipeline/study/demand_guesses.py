"""Proposes a study's [demand]."""

import re
from pathlib import Path

from geopandas import GeoSeries

from gis_loader.census import Candidates, census_columns
from gis_loader.errors import InputError
from gis_loader.geometries import POLYGONS
from gis_loader.guessing import TripColumns
from gis_loader.layers import Layer
from gis_loader.osm.buildings import has_buildings
from gis_loader.tables.names import named
from gis_loader.tables.rows import Sheet
from gis_loader.trips.columns import sampled_columns
from gis_loader.trips.count_columns import is_total_of_modes
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.layer_guesses import open_layer
from pipeline.study.proposal import Proposal, with_doubt, with_others
from pipeline.words import _

RESAMPLES = 4
ESTIMATED_PAIRS = 6000
# With fewer zones or rows there is nothing to model.
LEAST_ZONES = 5
LEAST_ROWS = 30
_RESPONDENT = re.compile(r"household|hogar|domicil|haushalt|respondent|^hh ?(id|no)?$|^houseid|form$|^folio")


def propose_model(study: Proposal, zones: Layer, sheet: Sheet | None, guess: TripColumns) -> None:
    """Spread trips over areas, and smooth and resample a list that is thin for its zones."""
    if len(zones.features) < LEAST_ZONES:
        return
    if zones.count(POLYGONS):
        study.guess("demand", "spread", value=True, reason=_("the zones are areas"))
    if sheet and guess.origin and sheet.size >= LEAST_ROWS:
        _propose_for_a_sample(study, zones, sheet)

    if guess.counts and is_total_of_modes(guess.counts[0], guess.counts[1:]):
        reason = _("{column!r} counts all modes, so only a share of its trips would be cycled")
        study.guess("demand", "uptake", "go_dutch", reason.format(column=guess.counts[0]))
    elif "demand" in study.sections:
        remark = _("if the trips are of all modes: the share of them that would be cycled")
        study.example("demand", 'uptake = "go_dutch"', remark)


def _propose_for_a_sample(study: Proposal, zones: Layer, sheet: Sheet) -> None:
    """A list is a sample if it names its respondents, or has rows for fewer than half of the pairs of zones."""
    respondents = named(_RESPONDENT, sampled_columns(sheet, sheet.likely_header()))
    if respondents:
        study.guess("trips", "respondent", respondents[0], _("rows with one value seem to be one household"))

    is_thin = sheet.size < len(zones.features) ** 2 / 2
    if zones.count(POLYGONS) and (respondents or is_thin):
        study.guess("demand", "smooth", "auto", _("the trips look like a sample"))
        study.set(
            "demand", "resamples", RESAMPLES, _("to tell what is robust to the sample; more are better, and slower")
        )


def propose_estimate(study: Proposal, path: Path | None, streets: Layer | Path) -> GeoSeries | None:
    """Estimate the trips from the zones at `path`, or with none from an extract's buildings. Gives the zones."""
    propose_estimated_trips(study)
    if path is None:
        _refuse_without_buildings(streets)
        return None

    zones = _open_zones(study, path, streets)
    residents, attractions = census_columns(zones)
    possible_ids = [name for name in zones.columns if name not in {residents.best, attractions.best}]
    zone_id = max(possible_ids or zones.columns, key=lambda name: len(set(zones.columns[name])))
    study.guess("zones", "id", zone_id, _("it tells most zones apart"))

    _propose_count(study, "residents", residents)
    _propose_count(study, "attractions", attractions)
    if not residents.best:
        say(_("No column looks like residents, so every zone counts alike, as census tracts roughly do."))
        study.example("demand", 'residents = "COLUMN"', _("without it every zone counts alike"))
    return zones.features.geometry.dropna()


def propose_estimated_trips(study: Proposal) -> None:
    """The [demand] of any study that has residents and no trips."""
    study.set("demand", "spread", value=True)

    reason = _("there are no trips, so they are estimated, and this share is cycled")
    study.guess("demand", "uptake", "go_dutch", reason)

    remark = _("more are smoother, and need more `seconds` for the same optimality gap")
    study.set("demand", "most_pairs", ESTIMATED_PAIRS, remark)

    advice = _("your own total of residents. Give it above all for buildings, which miss many")
    study.example("demand", "population = 250000", advice)


def _refuse_without_buildings(streets: Layer | Path) -> None:
    if isinstance(streets, Path) and has_buildings(streets):
        return
    message = _(
        "{path} has no buildings to estimate trips from. "
        "Give zones with their residents, or trips: ciclovias init STREETS ZONES [TRIPS]"
    )
    raise StudyError(message.format(path=streets if isinstance(streets, Path) else streets.path))


def _open_zones(study: Proposal, path: Path, streets: Layer | Path) -> Layer:
    try:
        zones = open_layer(study, "zones", path, streets, _has_residents)
    except InputError as error:
        advice = _("If it holds trips between zones, give the zones too: ciclovias init STREETS ZONES TRIPS")
        raise InputError(f"{error.before_study} {advice}") from None

    if not zones.columns:
        message = _("{path} has no column to tell its zones apart. Add one with an id for each.")
        raise InputError(message.format(path=path))
    return zones


def _has_residents(zones: Layer) -> bool:
    residents, _jobs = census_columns(zones)
    return residents.best is not None


def _propose_count(study: Proposal, setting: str, candidates: Candidates) -> None:
    if candidates.best is None:
        for name in candidates.others:
            study.offer("demand", setting, name, _("it seems to be a density or a share, or to count something else"))
        return

    reason = with_doubt(_("by its name and its values"), candidates.doubt)
    study.guess("demand", setting, candidates.best, with_others(reason, candidates.others))
