"""Proposes a study's zones and trips."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from gis_loader.errors import ChoiceError, InputError
from gis_loader.guessing import TripColumns, located_columns, matrix_zones, trip_columns
from gis_loader.layers import Layer
from gis_loader.tables.counts import both_readings, coordinates
from gis_loader.tables.names import named
from gis_loader.tables.rows import Sheet
from gis_loader.trips import TripSource, open_trips
from gis_loader.trips.columns import sampled_columns
from gis_loader.trips.count_columns import is_called_a_count
from gis_loader.trips.signs import is_bike_share, period_of
from gis_loader.values import sample
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.demand_guesses import propose_estimate, propose_model
from pipeline.study.layer_guesses import open_layer, propose_system, street_bounds
from pipeline.study.proposal import Proposal

_DEGREES = (180, 90)
_MOSTLY = 0.5
_SURVEY = re.compile(
    r"weight|wgt|peso|pond|poids|gewicht|factor|faktor|expan|household|hogar|haushalt|respondent|^hh|purpose|motiv|zweck"
)


def propose_trips(study: Proposal, paths: Sequence[Path], streets: Layer | Path) -> GeoSeries | None:
    """Add the zones and the trips of these files. Gives the places where trips start and end."""
    if not paths or (len(paths) == 1 and not _lists_places(paths[0], streets)):
        return propose_estimate(study, paths[0] if paths else None, streets)
    if len(paths) == 1:
        return _located(study, paths[0], _open(study, paths[0], None), streets)
    zones = open_layer(study, "zones", paths[0], streets, partial(share_matched, paths[1]))
    found = _open(study, paths[1], zones)
    try:
        guess = _zone_columns(paths[1], found, zones)
    except InputError:
        if not isinstance(found, Sheet) or not located_columns(found, None):
            raise
        say(f"The trips have coordinates and no ids of {paths[0]}, so the zones are not used.")
        del study.sections["zones"]
        return _located(study, paths[1], found, streets)
    study.guess("zones", "id", guess.zone_id, f"it matches {guess.matched:.0%} of the zones in the trips file")
    _columns(study, guess, "its values are zone ids")
    if isinstance(found, Sheet) and guess.origin:
        _period(study, found, guess)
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
    return isinstance(found, pd.DataFrame) or any(located_columns(sheet, street_bounds(streets)) for sheet in found)


def _zone_columns(path: Path, trips: Sheet | pd.DataFrame, zones: Layer) -> TripColumns:
    if isinstance(trips, Sheet):
        return trip_columns(trips, zones)
    return matrix_zones(path, trips["origin"].unique().tolist(), zones)


def _matched(path: Path, trips: Sheet | pd.DataFrame, zones: Layer) -> float:
    """The share of the trips' ends that are among the zones."""
    try:
        return _zone_columns(path, trips, zones).matched
    except InputError:
        return 0


def has_located_trips(path: Path, streets: Layer | Path) -> bool:
    """Whether a file lists trips with the coordinates of both ends."""
    try:
        tables = _tables(path, None).values()
    except InputError:
        return False
    return any(isinstance(table, Sheet) and located_columns(table, street_bounds(streets)) for table in tables)


def share_matched(path: Path, zones: Layer) -> float:
    """The share of a file's trip ends that are among the zones."""
    return max(_matched(path, trips, zones) for trips in _tables(path, zones).values())


def _tables(path: Path, zones: Layer | None) -> dict[str | None, Sheet | pd.DataFrame]:
    """What a file holds, by the name that `sheet` would give it."""
    zone_values = [value for values in zones.columns.values() for value in values] if zones else []
    try:
        found = open_trips(TripSource(path), zone_values, guessing=True)
    except ChoiceError as several:
        tables: dict[str | None, Sheet | pd.DataFrame] = {}
        faults = []
        for name in several.choices:
            try:
                found = open_trips(TripSource(path, sheet=name), zone_values, guessing=True)
                tables[name] = found if isinstance(found, pd.DataFrame) else max(found, key=lambda sheet: sheet.size)
            except InputError as fault:
                faults.append(fault)
        if not tables:
            raise faults[0] from None
        return tables
    if isinstance(found, pd.DataFrame):
        return {None: found}
    return {sheet.name if len(found) > 1 else None: sheet for sheet in found}


def _open(study: Proposal, path: Path, zones: Layer | None) -> Sheet | pd.DataFrame:
    study.set("trips", "path", path)
    tables = _tables(path, zones)

    def rank(name: str | None) -> tuple[bool, int]:
        table = tables[name]
        if not isinstance(table, Sheet):
            return True, 0
        fits = _matched(path, table, zones) > _MOSTLY if zones else located_columns(table, None) is not None
        return fits, table.size

    chosen = max(tables, key=rank) if len(tables) > 1 else next(iter(tables))
    if chosen is not None:
        study.guess("trips", "sheet", chosen, f"the likeliest of {sample(tables, 12)}")
    table = tables[chosen]
    if isinstance(table, Sheet) and table.parts:
        study.remark("trips", f"the {len(table.parts)} files with the same columns are one list; `sheet` chooses one")
    return table


def _located(study: Proposal, path: Path, sheet: Sheet | pd.DataFrame, streets: Layer | Path) -> GeoSeries:
    bounds = street_bounds(streets)
    if not isinstance(sheet, Sheet) or not (guess := located_columns(sheet, bounds)):
        raise StudyError(
            f"{path} has no four columns of coordinates for the trips' ends. If it has zone ids, give the zones too: "
            "ciclovias init STREETS ZONES TRIPS"
        )
    _columns(study, guess, "the x and y of a place")
    _period(study, sheet, guess)
    study.set("repair", "outside_m", 300, "a place farther than this from any street lies past the streets' edge")
    columns = sampled_columns(sheet, sheet.likely_header())
    ends = [
        np.column_stack([coordinates(both_readings(columns[name])) for name in end or ()])
        for end in (guess.origin, guess.destination)
    ]
    points = np.unique(np.concatenate(ends), axis=0)
    points, crs = points[np.isfinite(points).all(axis=1)], "EPSG:4326"
    if (np.median(np.abs(points), axis=0) > _DEGREES).any():
        crs = propose_system(study, "trips", path, points, streets)
    return GeoSeries(shapely.points(points), crs=crs)


def _period(study: Proposal, sheet: Sheet, guess: TripColumns) -> None:
    """Propose `days` for a record of trips. A survey asks each person about one day, however long it runs."""
    period = period_of(sheet) if guess.header else None
    if period is None:
        study.note("trips", "# days = 30    # if the file holds several days' trips, so that flows are a day's")
        return
    if period.days == 1:
        return

    reason = f"{period.column!r} has trips on so many days, from {period.first} to {period.last}"
    names = sampled_columns(sheet, sheet.likely_header())
    if not is_bike_share(names) and (
        named(_SURVEY, names) or (guess.counts and not is_called_a_count(guess.counts[0]))
    ):
        study.offer("trips", "days", period.days, f"{reason}, but a survey's trips are already those of one day")
    else:
        study.guess("trips", "days", period.days, reason)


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
            doubt = "" if is_called_a_count(guess.counts[0]) else ". Unsure: its name does not say so"
            study.guess("trips", "count", guess.counts[0], f"it looks like trips or a survey weight{others}{doubt}")
        else:
            study.remark("trips", "each row is one trip, since no column looks like a count")
            for name, doubt in guess.doubted.items():
                study.offer("trips", "count", name, doubt)
        study.note(
            "trips", "# keep = { COLUMN = [1, 2] }    # every row counts, of any mode, unless you choose some here"
        )
    study.note("trips", "# max_km = 8    # leave out trips too long to ride")
