"""The coordinate system in which a study is measured."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from gis_loader.errors import crs_error
from gis_loader.geometries import Geometries
from gis_loader.layers import Layer
from translation import _, number

# The streets' own system is kept if it stretches lengths by at most this share, and turns north by at most this angle.
MAX_SCALE_ERROR = 0.004
MAX_TURN_DEG = 30
# Where a point is put that cannot be projected.
NOWHERE_M = 1e8
# The heights of dry land.
LOWEST_M = -450
HIGHEST_M = 8850
_NO_HEIGHT_CODES = (-999, 9999)
_WIDEST_CITY_DEG = 1
# Some files count longitude from 0 to 360.
_MOST_LONGITUDE_DEG = 360
_MOST_LATITUDE_DEG = 90
_AXES_WITH_HEIGHT = 3
_UTM_ZONES = 60
_UTM_ZONE_WIDTH_DEG = 6
# The EPSG code of a UTM zone is its number added to one of these.
_UTM_NORTH = 32600
_UTM_SOUTH = 32700


@dataclass(frozen=True)
class Frame:
    """`metric` is in true metres around the streets; `original` is the streets' own system, for the outputs."""

    metric: CRS
    original: CRS

    @property
    def srid(self) -> int:
        """The EPSG code of `metric`, or 0 if it has none."""
        return self.metric.to_epsg() or 0

    def to_metres(self, layer: Layer, height_unit_m: float | None = None) -> Geometries:
        """A layer's geometries in this frame. A point from across the world is put far off.

        Args:
            layer: The layer, in any coordinate system.
            height_unit_m: The metres in one unit of its heights. Default: what its coordinate system implies.
        """
        crs = crs_of(layer)
        try:
            moved = reproject(layer.geometries, crs.to_2d(), self.metric)
        except ProjError:
            fault = _("{path} cannot be moved from {source} to {target}.")
            raise crs_error(
                fault.format(path=layer.path, source=crs.name, target=self.metric.name), _("Set `crs`.")
            ) from None

        points = shapely.get_coordinates(moved, include_z=True)
        is_lost = ~(np.abs(points[:, :2]) < NOWHERE_M).all(axis=1)
        if not (is_lost.any() or shapely.has_z(moved).any()):
            return moved

        points[is_lost, :2] = NOWHERE_M
        points[:, 2] = plausible_heights(points[:, 2], height_unit_m or _height_unit_m(crs))
        placed: Geometries = shapely.set_coordinates(moved.copy(), points)
        return placed

    def to_original(self, geometries: Geometries) -> Geometries:
        """Geometries of this frame in the streets' own system."""
        return reproject(geometries, self.metric, self.original)


def choose_frame(streets: Layer) -> Frame:
    """Keep the streets' system if it is in true metres there and north is up, and else take the UTM zone."""
    crs = crs_of(streets).to_2d()
    is_local_grid = crs.geodetic_crs is None
    if is_local_grid and crs.axis_info[0].unit_conversion_factor != 1:
        fault = _("{path} is on a local grid that is not in metres.").format(path=streets.path)
        raise crs_error(fault, _("Reproject it, or set `crs`."))
    if is_local_grid:
        return Frame(crs, crs)

    x, y = np.quantile(shapely.get_coordinates(streets.geometries), 0.5, axis=0, method="lower")
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(x, y)
    if not math.isfinite(longitude + latitude):
        fault = _("{path}: its coordinates do not fit {system}.").format(path=streets.path, system=crs.name)
        raise crs_error(fault, _("Set `crs` to the true system."))

    if crs.is_projected and _is_true_at(x, y, to_degrees):
        return Frame(crs, crs)
    return Frame(_utm_zone(longitude, latitude), crs)


def _is_true_at(x: float, y: float, to_degrees: Transformer) -> bool:
    """Whether a step of one unit from a point, in any direction on the map, is a metre that way on the ground."""
    bearings_deg = np.arange(0, 180, 15)
    starts = to_degrees.transform(np.full(len(bearings_deg), x), np.full(len(bearings_deg), y))
    ends = to_degrees.transform(x + np.sin(np.radians(bearings_deg)), y + np.cos(np.radians(bearings_deg)))
    true_bearings_deg, _bearings_back, lengths_m = Geod(ellps="WGS84").inv(*starts, *ends)

    turns_deg = np.abs((true_bearings_deg - bearings_deg + 180) % 360 - 180)
    return bool(np.abs(lengths_m - 1).max() <= MAX_SCALE_ERROR and turns_deg.max() <= MAX_TURN_DEG)


def _utm_zone(longitude: float, latitude: float) -> CRS:
    zone = int((longitude + 180) // _UTM_ZONE_WIDTH_DEG) % _UTM_ZONES + 1
    hemisphere = _UTM_NORTH if latitude >= 0 else _UTM_SOUTH
    return CRS.from_epsg(hemisphere + zone)


def _height_unit_m(crs: CRS) -> float:
    """The last axis is the vertical one if there is one. If not, heights are taken to be in the unit of the others."""
    if crs.is_geographic and len(crs.axis_info) < _AXES_WITH_HEIGHT:
        return 1
    return crs.axis_info[-1].unit_conversion_factor


def plausible_heights(heights: NDArray[np.float64], unit_m: float) -> NDArray[np.float64]:
    """Heights in metres, and NaN for the numbers that stand for no data."""
    metres = heights * unit_m
    is_height = (metres > LOWEST_M) & (metres < HIGHEST_M) & ~np.isin(heights, _NO_HEIGHT_CODES)
    return np.where(is_height, metres, np.nan)


@cache
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def reproject(geometries: Geometries, source: CRS, target: CRS) -> Geometries:
    """Move geometries between systems, leaving heights as they are."""
    if source.equals(target, ignore_axis_order=True):
        return geometries
    transformer = _transformer(source, target)

    def move(points: Geometries) -> Geometries:
        return np.column_stack((*transformer.transform(points[:, 0], points[:, 1]), points[:, 2:]))

    moved: Geometries = shapely.transform(geometries, move, include_z=bool(shapely.has_z(geometries).any()))
    return moved


def crs_of(layer: Layer) -> CRS:
    """A layer's coordinate system, if most of its coordinates can be in it."""
    remedy = _('In the study file, set its `crs`, such as crs = "EPSG:32721".')
    if layer.crs is None:
        fault = _("{path} does not say its coordinate system (a shapefile's .prj).")
        raise crs_error(fault.format(path=layer.path), remedy)

    points = shapely.get_coordinates(layer.geometries)
    could_be_degrees = (np.abs(points) <= (_MOST_LONGITUDE_DEG, _MOST_LATITUDE_DEG)).all(axis=1)
    if layer.crs.is_geographic and could_be_degrees.sum() < len(points) / 2:
        reach = np.median(np.abs(points).max(axis=1))
        fault = _("{path} claims to be in degrees, but its coordinates reach {reach}.")
        raise crs_error(fault.format(path=layer.path, reach=number(reach)), remedy)

    if layer.crs.is_projected and len(points) and could_be_degrees.all() and _spread(points) < _WIDEST_CITY_DEG:
        fault = _("{path} claims the coordinate system {system}, but its coordinates look like degrees.")
        remedy = _('In the study file, set its `crs`, most likely to "EPSG:4326".')
        raise crs_error(fault.format(path=layer.path, system=layer.crs.name), remedy)
    return layer.crs


def _spread(points: NDArray[np.float64]) -> float:
    """How far the usual point lies from the middle, in the points' own unit."""
    return float(np.median(np.abs(points - np.median(points, axis=0))))
