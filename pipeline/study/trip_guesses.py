"""Proposes a study's zones and trips."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries

from gis_loader.errors import InputError
from gis_loader.guessing import TripColumns, located_columns
from gis_loader.layers import Layer
from gis_loader.placing import Points
from gis_loader.tables.counts import both_readings, coordinates
from gis_loader.tables.names import named
from gis_loader.tables.rows import Sheet
from gis_loader.trips.columns import sampled_columns
from gis_loader.trips.count_columns import is_called_a_count
from gis_loader.trips.signs import is_bike_share, period_of
from gis_loader.values import sample
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.demand_guesses import propose_estimate, propose_model
from pipeline.study.layer_guesses import Streets, open_layer, propose_system, street_bounds
from pipeline.study.proposal import SHOWN_CANDIDATES, Proposal, with_doubt
from pipeline.study.trip_tables import Table, lists_trips, share_in_table, share_matched, tables_in, zone_columns
from pipeline.words import _, number

OUTSIDE_M = 300
# The largest longitude and latitude.
_MOST_DEGREES = (180, 90)
_MOSTLY = 0.5
_SURVEY = re.compile(
    r"weight|wgt|peso|pond|poids|gewicht|factor|faktor|expan|household|hogar|haushalt|respondent|^hh|purpose|motiv|zweck"
)


def propose_trips(study: Proposal, paths: Sequence[Path], streets: Streets) -> GeoSeries | None:
    """Add the zones and the trips. Gives the places where trips start and end, if they are known.

    Args:
        study: The study so far.
        paths: The zones and then the trips; or one of them; or neither, for an extract with buildings.
        streets: What they should lie on.
    """
    if not paths:
        return propose_estimate(study, None, streets)
    if len(paths) > 1:
        return _propose_with_zones(study, paths[0], paths[1], streets)

    (path,) = paths
    if lists_trips(path, streets):
        return _propose_located(study, path, _open(study, path, None), streets)
    return propose_estimate(study, path, streets)


def _propose_with_zones(study: Proposal, zones_path: Path, trips_path: Path, streets: Streets) -> GeoSeries:
    zones = open_layer(study, "zones", zones_path, streets, partial(share_matched, trips_path))
    table = _open(study, trips_path, zones)
    sheet = table if isinstance(table, Sheet) else None
    try:
        guess = zone_columns(trips_path, table, zones)
    except InputError:
        if sheet is None or not located_columns(sheet, None):
            raise
        say(_("The trips have coordinates and no ids of {path}, so the zones are not used.").format(path=zones_path))
        del study.sections["zones"]
        return _propose_located(study, trips_path, sheet, streets)

    reason = _("it matches {percent}% of the zones in the trips file").format(percent=number(100 * guess.matched))
    study.guess("zones", "id", guess.zone_id, reason)
    _propose_columns(study, guess, _("its values are zone ids"))
    if sheet and guess.origin:
        _propose_days(study, sheet, guess)
    propose_model(study, zones, sheet, guess)
    return zones.features.geometry.dropna()


def _open(study: Proposal, path: Path, zones: Layer | None) -> Table:
    """Add the trips' file, and give its table. Of several, it is the largest that looks like trips."""
    study.set("trips", "path", path)
    tables = tables_in(path, zones)

    def merits(name: str | None) -> tuple[bool, int]:
        table = tables[name]
        if not isinstance(table, Sheet):
            return True, 0
        if zones:
            return share_in_table(path, table, zones) > _MOSTLY, table.size
        return located_columns(table, None) is not None, table.size

    chosen = max(tables, key=merits) if len(tables) > 1 else next(iter(tables))
    if chosen is not None:
        reason = _("the likeliest of {choices}").format(choices=sample(tables, SHOWN_CANDIDATES))
        study.guess("trips", "sheet", chosen, reason)

    table = tables[chosen]
    if isinstance(table, Sheet) and table.parts:
        guess = _("the {count} files with the same columns are one list; `sheet` chooses one")
        study.remark("trips", guess.format(count=len(table.parts)))
    return table


def _propose_located(study: Proposal, path: Path, table: Table, streets: Streets) -> GeoSeries:
    """Add trips whose ends are coordinates, and give those ends."""
    guess = located_columns(table, street_bounds(streets)) if isinstance(table, Sheet) else None
    if not isinstance(table, Sheet) or guess is None:
        message = _(
            "{path} has no four columns of coordinates for the trips' ends. If it has zone ids, give the zones too: "
            "ciclovias init STREETS ZONES TRIPS"
        )
        raise StudyError(message.format(path=path))

    _propose_columns(study, guess, _("the x and y of a place"))
    _propose_days(study, table, guess)
    study.set(
        "repair", "outside_m", OUTSIDE_M, _("a place farther than this from any street lies past the streets' edge")
    )

    points = _distinct_ends(table, guess)
    are_degrees = not (np.median(np.abs(points), axis=0) > _MOST_DEGREES).any()
    crs = "EPSG:4326" if are_degrees else propose_system(study, "trips", path, points, streets)
    return GeoSeries(shapely.points(points), crs=crs)


def _distinct_ends(sheet: Sheet, guess: TripColumns) -> Points:
    """The places in the first rows of a list."""
    columns = sampled_columns(sheet, sheet.likely_header())

    def points_in(axes: Sequence[str] | None) -> Points:
        return np.column_stack([coordinates(both_readings(columns[name])) for name in axes or ()])

    points = np.unique(np.concatenate([points_in(guess.origin), points_in(guess.destination)]), axis=0)
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _propose_days(study: Proposal, sheet: Sheet, guess: TripColumns) -> None:
    """Propose `days` for a record of trips. A survey asks each person about one day, however long it runs."""
    period = period_of(sheet) if guess.header else None
    if period is None:
        study.example("trips", "days = 30", _("if the file holds several days' trips, so that flows are a day's"))
        return
    if period.days == 1:
        return

    dates = _("{column!r} has trips on so many days, from {first} to {last}")
    reason = dates.format(column=period.column, first=period.first, last=period.last)
    if _is_survey(sheet, guess):
        doubt = _("{reason}, but a survey's trips are already those of one day").format(reason=reason)
        study.offer("trips", "days", period.days, doubt)
    else:
        study.guess("trips", "days", period.days, reason)


def _is_survey(sheet: Sheet, guess: TripColumns) -> bool:
    names = sampled_columns(sheet, sheet.likely_header())
    has_unnamed_weight = bool(guess.counts) and not is_called_a_count(guess.counts[0])
    return not is_bike_share(names) and (bool(named(_SURVEY, names)) or has_unnamed_weight)


def _propose_columns(study: Proposal, guess: TripColumns, reason_for_ends: str) -> None:
    if guess.origin:
        _propose_list(study, guess, reason_for_ends)
    else:
        study.remark("trips", _("the trips are a square matrix, with origins in rows"))
    study.example("trips", "max_km = 8", _("leave out trips too long to ride"))


def _propose_list(study: Proposal, guess: TripColumns, reason_for_ends: str) -> None:
    if not guess.header:
        reason = _("the first row holds trips, so columns go by their numbers")
        study.guess("trips", "header", value=False, reason=reason)
    study.guess("trips", "origin", guess.origin, reason_for_ends)
    study.guess("trips", "destination", guess.destination, reason_for_ends)

    if guess.counts:
        _propose_count(study, guess.counts)
    else:
        study.remark("trips", _("each row is one trip, since no column looks like a count"))
        for name, doubt in guess.doubted.items():
            study.offer("trips", "count", name, doubt)

    remark = _("every row counts, of any mode, unless you choose some here")
    study.example("trips", "keep = { COLUMN = [1, 2] }", remark)


def _propose_count(study: Proposal, candidates: Sequence[str]) -> None:
    best, *others = candidates
    reason = _("it looks like trips or a survey weight")
    if others:
        reason = _("{reason}; so do {columns}").format(reason=reason, columns=sample(others, SHOWN_CANDIDATES))
    if not is_called_a_count(best):
        reason = with_doubt(reason, _("its name does not say so"))
    study.guess("trips", "count", best, reason)
