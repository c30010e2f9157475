"""Proposes a study from a look at a city's files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries

from gis_loader.guessing import street_name_column
from gis_loader.layers import Layer
from gis_loader.osm.tags import TAGS, looks_exported, with_tags
from gis_loader.strays import DEGREE_M, as_streets
from gis_loader.values import sample
from pipeline.errors import StudyError
from pipeline.study.count_guesses import counts_among, propose_counts
from pipeline.study.layer_guesses import open_layer
from pipeline.study.plan_guesses import propose_plan
from pipeline.study.proposal import Proposal
from pipeline.study.raster_guesses import propose_raster
from pipeline.study.settings import Boundary, Streets, is_raster
from pipeline.study.sources import read_streets
from pipeline.study.trip_guesses import propose_trips
from pipeline.words import _, language
from translation.catalogues import ENGLISH

# Zones and trips.
MOST_DEMAND_FILES = 2
# The surroundings of the trips leave out this share of their ends at each edge, and reach this far beyond the rest.
STRAY_ENDS = 0.005
MARGIN_M = 2000
# No end of a trip within a city lies farther than this from its middle.
_CITY_RADIUS_DEG = 1
_BOX_DECIMALS = 3


def propose(paths: Sequence[Path], name: str, out: Path, crs: str | None) -> Proposal:
    """A study of a city's files.

    Args:
        paths: The streets, and then any of the zones, the trips, the counts and rasters. Zones come before trips.
        name: The study's name.
        out: Where the study file will be written.
        crs: The coordinate system of the files that lack one, or None to look for it.
    """
    study = Proposal(out, crs)
    _propose_top(study, name)

    streets_path, *other_paths = paths
    section = Streets.model_construct(path=streets_path)
    if section.is_extract:
        # An extract is read last, when it is known which part of it is needed.
        study.set("streets", "path", streets_path)
        layer = None
    else:
        layer = _layer_of_streets(study, streets_path)

    counts = counts_among([path for path in other_paths if not is_raster(path)], layer or streets_path)
    ends = _demand_and_hills(study, [path for path in other_paths if path != counts], layer or streets_path)

    streets = layer or _extract(study, section, ends)
    if TAGS in streets.features:
        _propose_osm(study, streets)
    # Translators: this is an example in the study file. Keep its brackets and quotes.
    where = _('COLUMN = ["a value", "a pattern *"]')
    study.note("streets", "", "# [[streets.rules]]", f"# where = {{ {where} }}", "# penalty = 2")

    if counts:
        propose_counts(study, counts, streets)
    propose_plan(study, streets, ends)
    study.note("plan", "", "# [existing]", '# path = "cycleways.shp"', "# off_street = true")
    return study


def _propose_top(study: Proposal, name: str) -> None:
    """The study keeps the language that it was written in."""
    heading = _('Written by `ciclovias init`. Check the lines marked "guessed". Paths are relative to this file.')
    study.comment("", heading)
    study.set("", "name", name)
    if language() == ENGLISH:
        study.comment("", 'language = "es"')
    else:
        study.set("", "language", language())


def _demand_and_hills(study: Proposal, paths: Sequence[Path], streets: Layer | Path) -> GeoSeries | None:
    """Add the zones, the trips and the rasters. Gives the places where trips start and end."""
    others = [path for path in paths if not is_raster(path)]
    if len(others) > MOST_DEMAND_FILES:
        message = _(
            "None of {files} seems to hold counted riders, so one file is too many. "
            "Give the zones and the trips, and add [counts] to the study file by hand."
        )
        raise StudyError(message.format(files=sample(path.name for path in others)))
    ends = propose_trips(study, others, streets) if others else None

    # A raster gives no places of trips, since it reaches far beyond any one city.
    for path in filter(is_raster, paths):
        propose_raster(study, path, streets)

    if not others and "zones" not in study.sections:
        return propose_trips(study, [], streets)
    return ends


def _layer_of_streets(study: Proposal, path: Path) -> Layer:
    streets, _strays = as_streets(open_layer(study, "streets", path))
    if looks_exported(streets.columns):
        return with_tags(streets)

    name_column = street_name_column(streets)
    if name_column:
        study.guess("streets", "name", name_column, _("the streets' names"))
    return streets


def _extract(study: Proposal, section: Streets, ends: GeoSeries | None) -> Layer:
    """The streets of an extract. One that is mostly elsewhere is cut to the surroundings of the trips."""
    if ends is None:
        return read_streets(section, None).layer

    box = _surroundings(ends)
    streets = read_streets(section, Boundary(box=box))
    if streets.left_out["outside_boundary"] > len(streets.layer.features):
        study.guess("boundary", "box", box, _("the surroundings of the trips, in a file that covers much more"))
    else:
        study.note("streets", "")
        study.example("streets", "[boundary]", _("to plan only the surroundings of the trips"))
        study.comment("streets", f"box = {box}")
    return streets.layer


def _surroundings(ends: GeoSeries) -> list[float]:
    """The west, south, east and north of the area around the trips' ends, in degrees."""
    points = shapely.get_coordinates(ends.to_crs(4326))
    middle = np.median(points, axis=0)
    low, high = np.quantile(points, (STRAY_ENDS, 1 - STRAY_ENDS), axis=0, method="nearest")

    # A station at 0,0 must not stretch the city across the world.
    if (high - low).max() > 2 * _CITY_RADIUS_DEG:
        in_city = points[(np.abs(points - middle) < _CITY_RADIUS_DEG).all(axis=1)]
        low = in_city.min(axis=0)
        high = in_city.max(axis=0)

    _longitude, latitude = middle
    margin_deg = MARGIN_M / DEGREE_M / np.array([np.cos(np.radians(latitude)), 1])
    box: list[float] = np.r_[low - margin_deg, high + margin_deg].round(_BOX_DECIMALS).tolist()
    return box


def _propose_osm(study: Proposal, streets: Layer) -> None:
    study.street_tags = list(streets.features[TAGS])
    study.set("streets.osm", "lanes", "by_stress", _("paint lowers the stress, and can be upgraded"))
    study.set("streets.osm", "signed_routes", value=True, remark=_("a signed quiet route lowers the stress"))
    if _roundabouts_run_clockwise(streets):
        study.guess("streets.osm", "drive_on", "left", _("the roundabouts run clockwise"))


def _roundabouts_run_clockwise(streets: Layer) -> bool:
    """Whether the roundabouts have more turns to the right than to the left."""
    is_roundabout = [tags.get("junction") == "roundabout" for tags in streets.features[TAGS]]
    points, line_of_point = shapely.get_coordinates(streets.geometries[is_roundabout], return_index=True)
    east, north = np.diff(points, axis=0).T

    # The cross product of two steps is above zero where the second turns left from the first.
    leftward = east[:-1] * north[1:] - north[:-1] * east[1:]
    is_within_a_line = line_of_point[:-2] == line_of_point[2:]
    return bool(np.sign(leftward[is_within_a_line]).sum() < 0)
