"""Proposes a study from a look at a city's files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries

from gis_loader.frames import choose_frame
from gis_loader.guessing import street_name_column
from gis_loader.layers import Layer
from gis_loader.osm.tags import TAGS, looks_exported, with_tags
from gis_loader.strays import as_streets
from gis_loader.values import sample
from pipeline.errors import StudyError
from pipeline.study.count_guesses import counts_among, propose_counts
from pipeline.study.layer_guesses import open_layer
from pipeline.study.proposal import Proposal
from pipeline.study.raster_guesses import propose_raster
from pipeline.study.settings import Boundary, Streets, is_raster
from pipeline.study.sources import read_streets
from pipeline.study.trip_guesses import propose_trips

BUDGET_SHARES = (0.05, 0.12, 0.3)
SECONDS = 15
# Zones and trips.
MOST_DEMAND_FILES = 2
# Pieces are this long, or shorter so that the smallest budget has room for a few.
MIN_PIECE_M, LEAST_PIECES = 500, 3
# No city builds more than a few hundred kilometres in one plan.
MOST_RIDDEN_M = 600_000
# The surroundings of the trips leave out this share at each edge, and reach this far beyond the rest.
STRAY_ENDS, MARGIN_M, DEGREE_M = 0.005, 2000, 111_000
_NO_ROADS = {"footway", "path", "steps", "service", "track", "cycleway", "pedestrian", "motorway", "motorway_link"}


def propose(paths: Sequence[Path], name: str, out: Path, crs: str | None) -> Proposal:
    """A study of streets, with zones, trips or both."""
    study = Proposal(out, crs)
    study.note("", '# Written by `ciclovias init`. Check the lines marked "guessed". Paths are relative to this file.')
    study.set("", "name", name)
    study.note("", '# language = "es"')
    section = Streets.model_construct(path=paths[0])
    if section.is_extract:
        study.set("streets", "path", paths[0])
        streets = None
    else:
        streets = _layer_of_streets(study, paths[0])
    counts = counts_among([path for path in paths[1:] if not is_raster(path)], streets or paths[0])
    ends = _demand_and_hills(study, [path for path in paths[1:] if path != counts], streets or paths[0])
    if streets is None:
        streets = _extract(study, section, ends)
    if TAGS in streets.features:
        _osm(study, streets)
    study.note(
        "streets", "", "# [[streets.rules]]", '# where = { COLUMN = ["a value", "a pattern *"] }', "# penalty = 2"
    )
    if counts:
        propose_counts(study, counts, streets)
    _plan(study, streets, ends)
    study.note("plan", "", "# [existing]", '# path = "cycleways.shp"', "# off_street = true")
    return study


def _demand_and_hills(study: Proposal, paths: Sequence[Path], streets: Layer | Path) -> GeoSeries | None:
    """Add the zones, the trips and the rasters. Gives the places where trips start and end."""
    others = [path for path in paths if not is_raster(path)]
    if others[MOST_DEMAND_FILES:]:
        raise StudyError(
            f"None of {sample(path.name for path in others)} seems to hold counted riders, so one file is too many. "
            "Give the zones and the trips, and add [counts] to the study file by hand."
        )
    ends = propose_trips(study, others, streets) if others else None

    for path in filter(is_raster, paths):
        inhabited = propose_raster(study, path, streets)
        ends = inhabited if ends is None else ends

    if not others and "zones" not in study.sections:
        return propose_trips(study, [], streets)
    return ends


def _layer_of_streets(study: Proposal, path: Path) -> Layer:
    streets, _ = as_streets(open_layer(study, "streets", path))
    if looks_exported(streets.columns):
        return with_tags(streets)
    if names := street_name_column(streets):
        study.guess("streets", "name", names, "the streets' names")
    return streets


def _extract(study: Proposal, section: Streets, ends: GeoSeries | None) -> Layer:
    """The streets of an extract. One that is mostly elsewhere is cut to the surroundings of the trips."""
    if ends is None:
        return read_streets(section, None).layer
    points = shapely.get_coordinates(ends.to_crs(4326))
    low, high = np.quantile(points, (STRAY_ENDS, 1 - STRAY_ENDS), axis=0, method="nearest")
    middle = np.median(points, axis=0)
    # A station at 0,0 must not stretch the city across the world.
    near = points[(np.abs(points - middle) < 1).all(axis=1)] if (high - low).max() > 2 else np.array([low, high])  # noqa: PLR2004
    margin = MARGIN_M / DEGREE_M / np.array([np.cos(np.radians(middle[1])), 1])
    box = np.r_[near.min(axis=0) - margin, near.max(axis=0) + margin].round(3).tolist()
    streets = read_streets(section, Boundary(box=box))
    if streets.left_out["outside_boundary"] > len(streets.layer.features):
        study.guess("boundary", "box", box, "the surroundings of the trips, in a file that covers much more")
    else:
        study.note("streets", "", "# [boundary]    # to plan only the surroundings of the trips", f"# box = {box}")
    return streets.layer


def _osm(study: Proposal, streets: Layer) -> None:
    study.set("streets.osm", "lanes", "by_stress", "paint lowers the stress, and can be upgraded")
    study.set("streets.osm", "signed_routes", True, "a signed quiet route lowers the stress")  # noqa: FBT003
    study.street_tags = list(streets.features[TAGS])
    roundabouts = streets.geometries[[tags.get("junction") == "roundabout" for tags in streets.features[TAGS]]]
    points, line = shapely.get_coordinates(roundabouts, return_index=True)
    steps = np.diff(points, axis=0) @ [1, 1j]
    turns = np.sign((steps[1:] * steps[:-1].conj()).imag)[line[2:] == line[:-2]]
    if turns.sum() < 0:
        study.guess("streets.osm", "drive_on", "left", "the roundabouts run clockwise")


def _plan(study: Proposal, streets: Layer, ends: GeoSeries | None) -> None:
    frame = choose_frame(streets)
    lines = frame.to_metres(streets)
    if TAGS in streets.features:
        roads = lines[[tags.get("highway") not in _NO_ROADS for tags in streets.features[TAGS]]]
        lines = roads if len(roads) else lines
    lines = lines[shapely.is_geometry(lines)]
    ridden_m = shapely.length(lines).sum() / 2
    if ends is not None:
        places = ends.to_crs(frame.metric).to_numpy()
        places = places[shapely.dwithin(places, shapely.box(*shapely.total_bounds(lines)), MARGIN_M / 2)]
        area = shapely.convex_hull(shapely.geometrycollections(places)).buffer(300)
        # Riders keep to about half of the streets, and a few places are linked by fewer still.
        within_m = shapely.length(lines[shapely.intersects(area, lines)]).sum()
        ridden_m = min(within_m / 2, 2 * np.sqrt(len(places) * area.area), MOST_RIDDEN_M) or ridden_m
    least_km = np.median(shapely.length(shapely.get_parts(lines))) / 1000
    budgets = sorted({float(f"{max(share * ridden_m / 1000, least_km):.2g}") for share in BUDGET_SHARES})
    study.guess(
        "plan", "budgets_km", budgets, f"5, 12 and 30 % of the {ridden_m / 1000:,.0f} km that are likely to be ridden"
    )
    if TAGS not in streets.features:
        study.set("plan", "penalty", 1.5, "riding without a cycleway costs this many times the length")
    if piece_m := min(MIN_PIECE_M, 100 * int(budgets[0] * 10 / LEAST_PIECES)):
        study.set("plan", "min_piece_m", piece_m, "no loose piece of cycleway is shorter")
    study.note("plan", "# For budgets in money: budgets, cost_per_km and currency, in place of budgets_km.")
    study.set("plan", "seconds", SECONDS, "at most, for each budget; raise it for a tighter proof")
    study.set("plan", "share", 0.99, "stop sooner once this share of the best possible saving is proved")
