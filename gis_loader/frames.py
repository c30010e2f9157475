"""The coordinate system in which a study is measured."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gis_loader.errors import InputError
from gis_loader.geometries import Geometries
from gis_loader.layers import Layer

MAX_SCALE_ERROR = 0.004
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

    def to_metres(self, layer: Layer) -> Geometries:
        """A layer's geometries in this frame."""
        try:
            moved = reproject(layer.geometries, _crs_of(layer), self.metric)
        except ProjError:
            moved = None
        if moved is None or not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError(
                f"{layer.path} cannot be moved from {_crs_of(layer).name} to {self.metric.name}. Set `crs`."
            )
        return moved

    def to_original(self, geometries: Geometries) -> Geometries:
        """Geometries of this frame in the streets' own system."""
        return reproject(geometries, self.metric, self.original)


def choose_frame(streets: Layer) -> Frame:
    """Keep the streets' system if its units are true metres there, and else take the UTM zone."""
    crs = _crs_of(streets)
    x, y = np.median(shapely.get_coordinates(streets.geometries), axis=0)
    if crs.geodetic_crs is None:
        if crs.axis_info[0].unit_conversion_factor != 1:
            raise InputError(f"{streets.path} is on a local grid that is not in metres. Reproject it, or set `crs`.")
        return Frame(crs, crs)
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(x, y)
    if not math.isfinite(longitude + latitude):
        raise InputError(f"{streets.path}: its coordinates do not fit {crs.name}. Set `crs` to the true system.")
    if crs.is_projected:
        ends = [to_degrees.transform(x + east, y + north) for east, north in ((1, 0), (0, 1))]
        metres = [CRS("EPSG:4326").get_geod().inv(longitude, latitude, *end)[2] for end in ends]  # type: ignore[union-attr]
        if all(abs(length - 1) <= MAX_SCALE_ERROR for length in metres):
            return Frame(crs, crs)
    zone = int((longitude + 180) // 6) % 60 + 1
    return Frame(CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone), crs)


def reproject(geometries: Geometries, source: CRS, target: CRS) -> Geometries:
    """Move geometries between systems, leaving heights as they are."""
    if source.equals(target, ignore_axis_order=True):
        return geometries
    transformer = Transformer.from_crs(source, target, always_xy=True)

    def move(points: Geometries) -> Geometries:
        return np.column_stack((*transformer.transform(points[:, 0], points[:, 1]), points[:, 2:]))

    moved: Geometries = shapely.transform(geometries, move, include_z=bool(shapely.has_z(geometries).any()))
    return moved


def _crs_of(layer: Layer) -> CRS:
    remedy = 'In the study file, set its `crs`, such as crs = "EPSG:32721".'
    if layer.crs is None:
        raise InputError(f"{layer.path} does not say its coordinate system (a shapefile's .prj). {remedy}")
    reach = np.abs(shapely.get_coordinates(layer.geometries)).max(axis=0, initial=0)
    if layer.crs.is_geographic and (reach[0] > _LONGITUDE or reach[1] > _LATITUDE):
        raise InputError(
            f"{layer.path} claims to be in degrees, but its coordinates reach {reach.max():,.0f}. {remedy}"
        )
    return layer.crs
