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
from gis_loader.values import sample
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.layer_guesses import open_layer
from pipeline.study.proposal import Proposal

RESAMPLES, ESTIMATED_PAIRS = 4, 6000
# With fewer zones or rows there is nothing to model.
LEAST_ZONES, LEAST_ROWS = 5, 30
_RESPONDENT = re.compile(r"household|hogar|domicil|haushalt|respondent|^hh ?(id|no)?$|^houseid|form$|^folio")
_POPULATION = "# population = 250000    # your own total of residents. Give it above all for buildings, which miss many"
_UPTAKE = '# uptake = "go_dutch"    # if the trips are of all modes: the share of them that would be cycled'


def propose_model(study: Proposal, zones: Layer, sheet: Sheet | None, guess: TripColumns) -> None:
    """Spread trips over areas, and smooth and resample a list that is thin for its zones."""
    if len(zones.features) < LEAST_ZONES:
        return
    if zones.count(POLYGONS):
        study.guess("demand", "spread", True, "the zones are areas")  # noqa: FBT003
    if sheet and guess.origin and sheet.size >= LEAST_ROWS:
        respondents = named(_RESPONDENT, sampled_columns(sheet, sheet.likely_header()))
        if respondents:
            study.guess("trips", "respondent", respondents[0], "rows with one value seem to be one household")
        if zones.count(POLYGONS) and (respondents or 2 * sheet.size < len(zones.features) ** 2):
            study.guess("demand", "smooth", "auto", "the trips look like a sample")
            study.set("demand", "resamples", RESAMPLES, "to tell what is sure; more are better, and slower")
    if "demand" in study.sections:
        study.note("demand", _UPTAKE)


def propose_estimate(study: Proposal, path: Path | None, streets: Layer | Path) -> GeoSeries | None:
    """Estimate the trips from zones, or from an extract's buildings. Gives the zones."""
    propose_estimated_trips(study)
    if path is None:
        if not isinstance(streets, Path) or not has_buildings(streets):
            raise StudyError(
                f"{streets if isinstance(streets, Path) else streets.path} has no buildings to estimate trips from. "
                "Give zones with their residents, or trips: ciclovias init STREETS ZONES [TRIPS]"
            )
        return None
    try:
        zones = open_layer(study, "zones", path, streets, _has_residents)
    except InputError as error:
        raise InputError(
            f"{error} If it holds trips between zones, give the zones too: ciclovias init STREETS ZONES TRIPS"
        ) from None
    columns = zones.columns
    if not columns:
        raise InputError(f"{path} has no column to tell its zones apart. Add one with an id for each.")
    residents, attractions = census_columns(zones)
    ids = [name for name in columns if name not in {residents.best, attractions.best}] or list(columns)
    study.guess("zones", "id", max(ids, key=lambda name: len(set(columns[name]))), "it tells most zones apart")

    _propose_count(study, "residents", residents)
    _propose_count(study, "attractions", attractions)
    if not residents.best:
        say("No column looks like residents, so every zone counts alike, as census tracts roughly do.")
        study.note("demand", '# residents = "COLUMN"    # without it every zone counts alike')
    return zones.features.geometry.dropna()


def propose_estimated_trips(study: Proposal) -> None:
    """The [demand] of any study that has residents and no trips."""
    study.set("demand", "spread", True)  # noqa: FBT003
    study.guess("demand", "uptake", "go_dutch", "there are no trips, so they are estimated, and this share is cycled")
    study.set("demand", "most_pairs", ESTIMATED_PAIRS, "more are smoother, and need more `seconds` for their proof")
    study.note("demand", _POPULATION)


def _has_residents(zones: Layer) -> bool:
    return census_columns(zones)[0].best is not None


def _propose_count(study: Proposal, setting: str, candidates: Candidates) -> None:
    if candidates.best is None:
        for name in candidates.others:
            study.offer("demand", setting, name, "it seems to be a density or a share, or to count something else")
        return
    doubt = f". Unsure: {candidates.doubt}" if candidates.doubt else ""
    others = f". Other candidates: {sample(candidates.others, 12)}" if candidates.others else ""
    study.guess("demand", setting, candidates.best, f"by its name and its values{doubt}{others}")
