"""Tells a raster of residents from one of heights, by its name and by its values."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from pyproj import CRS, Geod

from gis_loader.errors import InputError
from gis_loader.rasters import Numbers, Raster, Window, open_raster
from translation import _

Kind = Literal["residents", "heights"]
DEGREES = CRS(4326)
_NAMES: dict[Kind, re.Pattern[str]] = {
    "residents": re.compile(r"pop|ppp|people|resident|habitant|poblaci|bev(ö|oe?)lk|einwohner|census|landscan|hrsl"),
    "heights": re.compile(
        r"elev|height|altitud|terrain|srtm|lidar|relie[fv]|h(ö|oe)he|(?<![a-z])(dem|dtm|dsm|dgm|md[et]|mnt)(?![a-z])"
    ),
}
_DENSITY_NAME = re.compile(r"dens|(?<![a-z])pd(?![a-z])")
_SAMPLED_SIDE = 1000
# No district is as crowded as this, and no dry land is lower or higher.
MOST_RESIDENTS_A_KM2 = 150_000
_LOWEST_M = -450
_HIGHEST_FT = 30_000
# The mean step between neighbouring cells, over the mean value. Ground is smooth, and settlement is patchy.
_SMOOTH = 0.12
_PATCHY = 0.25
# The mean over the median. Modelled residents are smoother, but a few cells hold most of them.
_SKEWED = 4
# One or two values below zero are marks for no data. More different ones are land below the sea.
_MOST_NO_DATA_MARKS = 2


class Evidence(NamedTuple):
    """What a raster holds by its name and by its values, where they tell. `certain` values rule the other kind out."""

    by_name: Kind | None
    by_values: Kind | None
    certain: bool
    named_as_density: bool


def evidence_of(path: Path, bounds: Sequence[float] | None) -> Evidence:
    """Judge a raster by its cells within `bounds`, in degrees, or else by those in its middle."""
    name = path.stem.lower()
    named = [kind for kind, words in _NAMES.items() if words.search(name)]
    with open_raster(path) as raster:
        window = _sampled_window(raster, bounds)
        by_values, certain = _by_values(raster.values(window), _cell_km2(raster, window))
    return Evidence(named[0] if len(named) == 1 else None, by_values, certain, bool(_DENSITY_NAME.search(name)))


def _sampled_window(raster: Raster, bounds: Sequence[float] | None) -> Window:
    if raster.crs.geodetic_crs is None:
        message = _("{path} is in a local coordinate system. Name it in the study file by hand.")
        raise InputError(message.format(path=raster.path))
    window = (0, raster.file.height), (0, raster.file.width)
    if bounds is not None:
        west, south, east, north = bounds
        corners = np.array([(west, south), (west, north), (east, south), (east, north)])
        window = raster.window(*raster.cells_at(corners, DEGREES), margin=2)

    def middle(first: int, end: int) -> tuple[int, int]:
        spare = max(end - first - _SAMPLED_SIDE, 0) // 2
        return first + spare, end - spare

    return middle(*window[0]), middle(*window[1])


def _cell_km2(raster: Raster, window: Window) -> float:
    down, across = np.mean(window, axis=1)
    corners = raster.points_at(across + np.array([0, 0, 1, 1]), down + np.array([0, 1, 1, 0]), DEGREES)
    area_m2, _perimeter_m = Geod(ellps="WGS84").polygon_area_perimeter(*corners.T)
    return abs(area_m2) / 1e6


def _by_values(values: Numbers, cell_km2: float) -> tuple[Kind | None, bool]:
    """What the values look like, if they tell, and whether that is certain."""
    if len(np.unique(values[(values < 0) & (values > _LOWEST_M)])) > _MOST_NO_DATA_MARKS:
        return "heights", True

    values = np.where((values >= 0) & (values < _HIGHEST_FT), values, np.nan)
    if not (values > 0).any():
        return None, False
    if np.nanmean(values) / cell_km2 > MOST_RESIDENTS_A_KM2:
        return "heights", True

    steps = np.abs(np.r_[np.diff(values, axis=0).ravel(), np.diff(values, axis=1).ravel()])
    if not (steps > 0).any():
        return None, False

    roughness = np.nanmean(steps) / np.nanmean(values)
    positive = values[values > 0]
    is_skewed = positive.mean() > _SKEWED * np.median(positive)
    if roughness < _SMOOTH:
        return (None if is_skewed else "heights"), False
    return ("residents" if is_skewed or roughness > _PATCHY else None), False
