"""Proposes a study from a look at a city's files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import shapely

from gis_loader.errors import ChoiceError
from gis_loader.frames import choose_frame
from gis_loader.geometries import LINES, POINTS, POLYGONS
from gis_loader.guessing import TripColumns, matrix_zones, street_name_column, trip_columns
from gis_loader.layers import Layer, LayerSource, read_layer
from gis_loader.strays import as_streets
from gis_loader.trips import TripSource, open_trips
from gis_loader.values import sample
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.study.proposal import Proposal

BUDGET_SHARES = (0.02, 0.05, 0.15)
_RULE = ("", "# [[streets.rules]]", '# where = { COLUMN = ["a value", "a pattern *"] }', "# penalty = 2")


def propose(paths: Sequence[Path], name: str, out: Path, crs: str | None) -> Proposal:
    """A study of these streets, zones and trips."""
    study = Proposal(out)
    study.note("", '# Written by `ciclovias init`. Check the lines marked "guessed". Paths are relative to this file.')
    study.set("", "name", name)
    study.note("", '# language = "es"')
    streets = open_layer(study, "streets", paths[0], crs, LINES)
    if names := street_name_column(streets):
        study.guess("streets", "name", names, "the streets' names")
    study.note("streets", *_RULE)
    zones = open_layer(study, "zones", paths[1], crs, POLYGONS, POINTS)
    _trips(study, paths[2], zones)
    study.note(
        "trips", "# max_km = 8    # leave out trips too long to ride", "", "# [existing]", '# path = "cycleways.shp"'
    )
    streets, _ = as_streets(streets)
    length_km = (
        shapely.length(choose_frame(streets).to_metres(streets)[shapely.is_geometry(streets.geometries)]).sum() / 1000
    )
    budgets = [float(f"{share * length_km:.2g}") for share in BUDGET_SHARES]
    study.guess("plan", "budgets_km", budgets, f"2, 5 and 15 % of the {length_km:,.0f} km of streets")
    study.set("plan", "penalty", 1.5, "riding without a cycleway costs this many times the length")
    return study


def open_layer(study: Proposal, section: str, path: Path, crs: str | None, *dimensions: int) -> Layer:
    """Add a layer to the study. Of several in one file, it is the largest of the right kind."""
    study.set(section, "path", path)
    source = LayerSource(path)
    try:
        layer = read_layer(source)
    except ChoiceError as several:
        layers = {name: read_layer(replace(source, layer=name)) for name in several.choices}
        chosen = max(
            layers, key=lambda name: ([layers[name].count(kind) > 0 for kind in dimensions], len(layers[name].features))
        )
        study.guess(section, "layer", chosen, f"the likeliest of {sample(layers)}")
        source, layer = replace(source, layer=chosen), layers[chosen]
    layer.expect(section, *dimensions)
    if layer.crs is not None:
        return layer
    if crs is None:
        raise StudyError(
            f"{path} does not say its coordinate system (a shapefile's .prj). Give it, such as --crs EPSG:32721."
        )
    study.set(section, "crs", crs)
    return read_layer(replace(source, crs=crs))


def _trips(study: Proposal, path: Path, zones: Layer) -> None:
    study.set("trips", "path", path)
    values = [value for values in zones.columns.values() for value in values]
    try:
        found = open_trips(TripSource(path), values, guessing=True)
    except ChoiceError as several:
        study.guess("trips", "sheet", several.choices[0], f"the first of {sample(several.choices)}")
        found = open_trips(TripSource(path, sheet=several.choices[0]), values, guessing=True)
    if isinstance(found, pd.DataFrame):
        guess = matrix_zones(path, found["origin"].unique().tolist(), zones)
    else:
        sheet = max(found, key=lambda sheet: sheet.size)
        if len(found) > 1:
            study.guess("trips", "sheet", sheet.name, "the longest")
        guess = trip_columns(sheet, zones)
    study.guess("zones", "id", guess.zone_id, f"it matches {guess.matched:.0%} of the zones in the trips file")
    _trip_columns(study, guess, "its values are zone ids")


def _trip_columns(study: Proposal, guess: TripColumns, reason: str) -> None:
    if not guess.origin:
        say("Guessed that the trips are a square matrix, with origins in rows.")
        study.note("trips", "# guessed: a square matrix, with origins in rows")
        return
    if not guess.header:
        study.guess("trips", "header", False, "the first row holds trips, so columns go by their numbers")  # noqa: FBT003
    for end in ("origin", "destination"):
        study.guess("trips", end, getattr(guess, end), reason)
    if guess.counts:
        others = f"; so do {', '.join(map(repr, guess.counts[1:13]))}" if guess.counts[1:] else ""
        study.guess("trips", "count", guess.counts[0], f"it looks like trips or a survey weight{others}")
    else:
        say("Guessed that each row is one trip: no column looks like a count.")
    study.note("trips", "# keep = { COLUMN = [1, 2] }    # every row counts, of any mode, unless you choose some here")
