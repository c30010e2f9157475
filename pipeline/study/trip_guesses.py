"""Proposes a study's zones and trips."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from gis_loader.errors import ChoiceError, InputError
from gis_loader.geometries import POINTS, POLYGONS
from gis_loader.guessing import TripColumns, located_columns, matrix_zones, trip_columns
from gis_loader.layers import Layer
from gis_loader.osm.extract import sampled_bounds
from gis_loader.tables.counts import both_readings, coordinates
from gis_loader.tables.rows import Sheet
from gis_loader.trips import TripSource, open_trips
from gis_loader.trips.columns import sampled_columns
from gis_loader.values import sample
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.demand_guesses import propose_estimate, propose_model
from pipeline.study.proposal import Proposal

_DEGREES = (180, 90)


def propose_trips(study: Proposal, paths: Sequence[Path], streets: Layer | Path) -> GeoSeries | None:
    """Add the zones and the trips of these files. Gives the places where trips start and end."""
    if not paths or (len(paths) == 1 and not _lists_places(paths[0], streets)):
        return propose_estimate(study, paths[0] if paths else None, streets)
    if len(paths) == 1:
        return _located(study, paths[0], _open(study, paths[0], ()), streets)
    zones = study.open_layer("zones", paths[0], POLYGONS, POINTS)
    found = _open(study, paths[1], [value for values in zones.columns.values() for value in values])
    try:
        guess = (
            trip_columns(found, zones)
            if isinstance(found, Sheet)
            else matrix_zones(paths[1], found["origin"].unique().tolist(), zones)
        )
    except InputError:
        if not isinstance(found, Sheet) or not located_columns(found, None):
            raise
        say(f"The trips have coordinates and no ids of {paths[0]}, so the zones are not used.")
        del study.sections["zones"]
        return _located(study, paths[1], found, streets)
    study.guess("zones", "id", guess.zone_id, f"it matches {guess.matched:.0%} of the zones in the trips file")
    _columns(study, guess, "its values are zone ids")
    propose_model(study, zones, found if isinstance(found, Sheet) else None, guess)
    return zones.features.geometry.dropna()


def _lists_places(path: Path, streets: Layer | Path) -> bool:
    """Whether a lone second file holds trips, and so is no zones."""
    try:
        found = open_trips(TripSource(path), guessing=True)
    except ChoiceError:
        return True
    except InputError:
        return False
    return isinstance(found, pd.DataFrame) or any(located_columns(sheet, _bounds(streets)) for sheet in found)


def _open(study: Proposal, path: Path, zone_values: Sequence[str]) -> Sheet | pd.DataFrame:
    study.set("trips", "path", path)
    try:
        found = open_trips(TripSource(path), zone_values, guessing=True)
    except ChoiceError as several:
        study.guess("trips", "sheet", several.choices[0], f"the first of {sample(several.choices)}")
        found = open_trips(TripSource(path, sheet=several.choices[0]), zone_values, guessing=True)
    if isinstance(found, pd.DataFrame):
        return found
    sheet = max(found, key=lambda sheet: sheet.size)
    if len(found) > 1:
        study.guess("trips", "sheet", sheet.name, "the longest")
    return sheet


def _located(study: Proposal, path: Path, sheet: Sheet | pd.DataFrame, streets: Layer | Path) -> GeoSeries:
    bounds = _bounds(streets)
    if not isinstance(sheet, Sheet) or not (guess := located_columns(sheet, bounds)):
        raise StudyError(
            f"{path} has no four columns of coordinates for the trips' ends. If it has zone ids, give the zones too: "
            "ciclovias init STREETS ZONES TRIPS"
        )
    _columns(study, guess, "the x and y of a place")
    study.set("repair", "outside_m", 300, "a place farther than this from any street lies past the streets' edge")
    columns = sampled_columns(sheet, sheet.likely_header())
    ends = [
        np.column_stack([coordinates(both_readings(columns[name])) for name in end or ()])
        for end in (guess.origin, guess.destination)
    ]
    points = np.unique(np.concatenate(ends), axis=0)
    points, crs = points[np.isfinite(points).all(axis=1)], "EPSG:4326"
    if (np.median(np.abs(points), axis=0) > _DEGREES).any():
        if not (
            crs := study.crs
            or (
                streets.crs.to_string()
                if isinstance(streets, Layer) and streets.crs and streets.crs.is_projected
                else ""
            )
        ):
            raise StudyError(f"The coordinates in {path} are not degrees. Give their system, such as --crs EPSG:32721.")
        study.guess("trips", "crs", crs, "the coordinates are not degrees")
    return GeoSeries(shapely.points(points), crs=crs)


def _bounds(streets: Layer | Path) -> Sequence[float] | None:
    """Where the streets are, in degrees."""
    if isinstance(streets, Path):
        return sampled_bounds(streets)
    if streets.crs is None or streets.crs.geodetic_crs is None:
        return None
    return list(streets.features.to_crs(4326).total_bounds)


def _columns(study: Proposal, guess: TripColumns, reason: str) -> None:
    if not guess.origin:
        say("Guessed that the trips are a square matrix, with origins in rows.")
        study.note("trips", "# guessed: a square matrix, with origins in rows")
    else:
        if not guess.header:
            study.guess("trips", "header", False, "the first row holds trips, so columns go by their numbers")  # noqa: FBT003
        for end in ("origin", "destination"):
            study.guess("trips", end, getattr(guess, end), reason)
        if guess.counts:
            others = f"; so do {', '.join(map(repr, guess.counts[1:13]))}" if guess.counts[1:] else ""
            study.guess("trips", "count", guess.counts[0], f"it looks like trips or a survey weight{others}")
        else:
            say("Guessed that each row is one trip: no column looks like a count.")
        study.note(
            "trips", "# keep = { COLUMN = [1, 2] }    # every row counts, of any mode, unless you choose some here"
        )
    study.note("trips", "# max_km = 8    # leave out trips too long to ride")
