"""Finds a layer's coordinate system and the order of its axes, by which reading puts it on the streets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Proj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import CRSError, ProjError

from gis_loader.frames import reproject
from gis_loader.layers import GEOMETRY, Layer

# West, south, east and north of the streets, in degrees.
Bounds = Sequence[float]
Points = NDArray[np.float64]

DEGREES = CRS.from_epsg(4326)
_MARGIN_DEG = 0.02
# A box's sides are curves in another coordinate system, so its outline gets this many points.
_OUTLINE_POINTS = 40
# Systems that differ only in their datum fit alike. New data is most likely on one of these.
_MODERN_DATUM = re.compile(r"WGS 84|ETRS89|SIRGAS|NAD83|GDA|RGF93")


class Placed(NamedTuple):
    """A layer, and what was done to put it on the streets."""

    layer: Layer
    as_degrees: bool = False
    swapped: bool = False


def placed_on(layer: Layer, bounds: Bounds | None) -> Placed:
    """The layer, read as degrees if it has no system, and with x and y swapped, where that puts it on the streets."""
    crs = layer.crs or DEGREES
    if bounds is None or crs.geodetic_crs is None:
        return Placed(layer)
    try:
        area = reproject(np.array([_surroundings(bounds)]), DEGREES, crs.to_2d())[0]
    except ProjError:
        return Placed(layer)

    points = shapely.get_coordinates(layer.geometries)
    swapped = not _reaches(points, area)
    if swapped and not _share_within(points[:, ::-1], area):
        return Placed(layer)

    features = layer.features.copy()
    if swapped:
        features[GEOMETRY] = shapely.transform(layer.geometries, lambda points: points[:, ::-1])
    features = features.set_crs(crs, allow_override=True)
    return Placed(replace(layer, features=features), as_degrees=layer.crs is None, swapped=swapped)


def share_on_streets(degrees: Points, bounds: Bounds) -> float:
    """The share of some longitudes and latitudes that lie on the streets or near them."""
    return _share_within(degrees, _surroundings(bounds))


def local_systems(points: Points, bounds: Bounds, preferred: CRS | None) -> list[str]:
    """The codes of the projected systems that put points on the streets, the likeliest first."""
    area = _surroundings(bounds)
    if preferred and preferred.is_projected and _share_in_system(points, area, preferred):
        return [preferred.to_string()]

    known = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(*bounds))
    shares = {system.code: _share_in_system(points, area, f"EPSG:{system.code}") for system in known}
    fitting = [system for system in known if shares[system.code]]
    # Shares that are about equal count as equal, and then the modern datum comes first.
    fitting.sort(key=lambda system: (-round(shares[system.code], 1), not _MODERN_DATUM.match(system.name)))
    return [f"EPSG:{system.code}" for system in fitting]


def _surroundings(bounds: Bounds) -> shapely.Geometry:
    west, south, east, north = bounds
    box = shapely.box(west - _MARGIN_DEG, south - _MARGIN_DEG, east + _MARGIN_DEG, north + _MARGIN_DEG)
    return box.segmentize(box.length / _OUTLINE_POINTS)


def _share_within(points: Points, area: shapely.Geometry) -> float:
    return float(shapely.contains_xy(area, *points.T).mean()) if len(points) else 0.0


def _reaches(points: Points, area: shapely.Geometry) -> bool:
    """Whether some of the points are in the area, or they lie all around it."""
    if not len(points) or _share_within(points, area):
        return True
    middle = np.quantile(points, (0.1, 0.9), axis=0, method="nearest")
    return bool(shapely.box(*middle.ravel()).intersects(area))


def _share_in_system(points: Points, area: shapely.Geometry, system: CRS | str) -> float:
    """The share of the points that lie in an area of degrees, if they are in this system.

    The shift between datums is left out. It is small beside the margin, and slow to look up.
    """
    try:
        outline = np.column_stack(Proj(system)(*shapely.get_coordinates(area).T))
    except (CRSError, ProjError):
        return 0.0
    return _share_within(points, shapely.Polygon(outline)) if np.isfinite(outline).all() else 0.0
