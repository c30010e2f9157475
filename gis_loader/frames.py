"""The coordinate system in which a study is measured."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from gis_loader.errors import InputError
from gis_loader.geometries import Geometries
from gis_loader.layers import Layer

MAX_SCALE_ERROR = 0.004
MAX_TURN_DEG = 30
NOWHERE_M = 1e8
LOWEST_M, HIGHEST_M = -450, 8850
_WIDEST_CITY_DEG = 1
_LONGITUDE, _LATITUDE = 360, 90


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
        """A layer's geometries in this frame. A point from across the world is put far off."""
        crs = crs_of(layer)
        try:
            moved = reproject(layer.geometries, crs.to_2d(), self.metric)
        except ProjError:
            raise InputError(
                f"{layer.path} cannot be moved from {crs.name} to {self.metric.name}. Set `crs`."
            ) from None
        points = shapely.get_coordinates(moved, include_z=True)
        lost = ~(np.abs(points[:, :2]) < NOWHERE_M).all(axis=1)
        if not (lost.any() or shapely.has_z(moved).any()):
            return moved
        points[lost, :2] = NOWHERE_M
        # The last axis is the vertical one if there is one. If not, heights are taken to be in the unit of the others.
        own_unit_m = 1 if crs.is_geographic and len(crs.axis_info) < 3 else crs.axis_info[-1].unit_conversion_factor  # noqa: PLR2004
        points[:, 2] = plausible_heights(points[:, 2], height_unit_m or own_unit_m)
        placed: Geometries = shapely.set_coordinates(moved.copy(), points)
        return placed

    def to_original(self, geometries: Geometries) -> Geometries:
        """Geometries of this frame in the streets' own system."""
        return reproject(geometries, self.metric, self.original)


def choose_frame(streets: Layer) -> Frame:
    """Keep the streets' system if it is in true metres there and north is up, and else take the UTM zone."""
    crs = crs_of(streets).to_2d()
    x, y = np.quantile(shapely.get_coordinates(streets.geometries), 0.5, axis=0, method="lower")
    if crs.geodetic_crs is None:
        if crs.axis_info[0].unit_conversion_factor != 1:
            raise InputError(f"{streets.path} is on a local grid that is not in metres. Reproject it, or set `crs`.")
        return Frame(crs, crs)
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(x, y)
    if not math.isfinite(longitude + latitude):
        raise InputError(f"{streets.path}: its coordinates do not fit {crs.name}. Set `crs` to the true system.")
    if crs.is_projected:
        bearings = np.arange(0, 180, 15)
        ends = to_degrees.transform(x + np.sin(np.radians(bearings)), y + np.cos(np.radians(bearings)))
        starts = np.full(len(bearings), longitude), np.full(len(bearings), latitude)
        true_bearings, _, metres = Geod(ellps="WGS84").inv(*starts, ends[0], ends[1])
        turned = np.abs((true_bearings - bearings + 180) % 360 - 180)
        if np.abs(metres - 1).max() <= MAX_SCALE_ERROR and turned.max() <= MAX_TURN_DEG:
            return Frame(crs, crs)
    zone = int((longitude + 180) // 6) % 60 + 1
    return Frame(CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone), crs)


def plausible_heights(heights: NDArray[np.float64], unit_m: float) -> NDArray[np.float64]:
    """Heights in metres, and NaN for the numbers that stand for no data."""
    metres = heights * unit_m
    return np.where((metres > LOWEST_M) & (metres < HIGHEST_M) & ~np.isin(heights, (-999, 9999)), metres, np.nan)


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
    remedy = 'In the study file, set its `crs`, such as crs = "EPSG:32721".'
    if layer.crs is None:
        raise InputError(f"{layer.path} does not say its coordinate system (a shapefile's .prj). {remedy}")
    points = shapely.get_coordinates(layer.geometries)
    as_degrees = (np.abs(points) <= (_LONGITUDE, _LATITUDE)).all(axis=1)
    if layer.crs.is_geographic and 2 * as_degrees.sum() < len(points):
        reach = np.median(np.abs(points).max(axis=1))
        raise InputError(f"{layer.path} claims to be in degrees, but its coordinates reach {reach:,.0f}. {remedy}")
    if (
        layer.crs.is_projected
        and len(points)
        and as_degrees.all()
        and np.median(np.abs(points - np.median(points, axis=0))) < _WIDEST_CITY_DEG
    ):
        raise InputError(
            f"{layer.path} claims the coordinate system {layer.crs.name}, but its coordinates look like degrees. "
            'In the study file, set its `crs`, most likely to "EPSG:4326".'
        )
    return layer.crs
