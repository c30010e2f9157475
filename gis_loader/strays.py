"""Vertices that lie nowhere near the rest: at 0,0, at a no-data value, or across the world."""

from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse, spatial

from gis_loader.geometries import LINES, POLYGONS, Geometries, collected
from gis_loader.layers import GEOMETRY, Layer

# A few points with no other in the cells around them are strays. More are a place of their own.
CELL_M, MOST_STRAY_POINTS = 50_000, 8
DEGREE_M = 111_000
_NO_DATA = (0, -999, -9999, -99999, -999999)
_BEYOND_ANY_MAP = 1e9


def as_streets(layer: Layer) -> tuple[Layer, list[int]]:
    """The layer as multi-lines, with polygons as their outlines and no strays; and the features that had strays."""
    shapes = layer.geometries.copy()
    areas = shapely.get_dimensions(shapes) == POLYGONS
    shapes[areas] = [_outline(area) for area in shapes[areas]]
    shapes = collected(shapes, LINES)
    points = shapely.get_coordinates(shapes)
    stray = _no_data(points)
    degrees = layer.crs is not None and layer.crs.is_geographic
    unit_m = DEGREE_M if degrees else layer.crs.axis_info[0].unit_conversion_factor if layer.crs else 1
    if degrees and np.ptp(points[~stray, 0] % 360) < np.ptp(points[~stray, 0]):
        points[:, 0] %= 360
    stray[~stray] = _isolated(points[~stray] * unit_m)
    return _without(layer, shapes, stray)


def without_no_data(layer: Layer) -> tuple[Layer, list[int]]:
    """The layer's lines and outlines with no vertex at 0,0 or a no-data value; and the features that had one."""
    points, owner = shapely.get_coordinates(layer.geometries, return_index=True)
    return _without(
        layer, layer.geometries.copy(), _no_data(points) & (shapely.get_dimensions(layer.geometries) > 0)[owner]
    )


def _outline(shape: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.geometrycollections(
        np.where(shapely.get_dimensions(parts) == POLYGONS, shapely.boundary(parts), parts)
    )


def _no_data(points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Such a value is a true place only if the other points reach about as far."""
    stray = np.asarray(~(np.abs(points) < _BEYOND_ANY_MAP).all(axis=1))
    marked = np.isin(points, _NO_DATA).any(axis=1) & ~stray
    if (rest := points[~stray & ~marked]).size:
        low, high = np.quantile(rest, 0.02, axis=0, method="lower"), np.quantile(rest, 0.98, axis=0, method="higher")
        reach = 5 * (high - low).max() or np.inf
        stray |= marked & (np.isin(points, _NO_DATA) & ((points < low - reach) | (points > high + reach))).any(axis=1)
    return stray


def _isolated(points_m: NDArray[np.float64]) -> NDArray[np.bool_]:
    cells, cell = np.unique(np.floor(points_m / CELL_M) @ [1, 1j], return_inverse=True)
    if len(cells) <= 1:
        return np.zeros(len(points_m), np.bool_)
    tree = spatial.KDTree(np.c_[cells.real, cells.imag])
    touching = tree.query_pairs(1.5, output_type="ndarray").T
    graph = sparse.coo_array((np.ones(touching.shape[1]), tuple(touching)), shape=(len(cells), len(cells)))
    place = sparse.csgraph.connected_components(graph, directed=False)[1][cell]
    _, distinct = np.unique(points_m @ [1, 1j], return_index=True)
    sizes = np.bincount(place[distinct])
    stray: NDArray[np.bool_] = ((sizes <= MOST_STRAY_POINTS) & (sizes < sizes.max()))[place]
    return stray


def _without(layer: Layer, shapes: Geometries, stray: NDArray[np.bool_]) -> tuple[Layer, list[int]]:
    starts = np.r_[0, np.cumsum(shapely.get_num_coordinates(shapes))]
    rows = np.unique(np.searchsorted(starts, np.flatnonzero(stray), side="right") - 1)
    for row in rows:
        shapes[row] = _trimmed(shapes[row], ~stray[starts[row] : starts[row + 1]])
    features = layer.features.copy()
    features[GEOMETRY] = shapes
    return replace(layer, features=features.set_crs(layer.crs, allow_override=True)), features.index[rows].tolist()


def _trimmed(shape: shapely.Geometry, kept: NDArray[np.bool_]) -> shapely.Geometry | None:
    """A part that is left with too few vertices goes."""
    parts, first = [], 0
    for part in shapely.get_parts(shape):
        is_area, lines = isinstance(part, shapely.Polygon), []
        for line in shapely.get_rings(part) if is_area else [part]:
            points = shapely.get_coordinates(line, include_z=line.has_z)
            lines.append(points[kept[first : first + len(points)]])
            first += len(points)
        whole = [line for line in lines if len(np.unique(line[:, :2], axis=0)) > 1 + is_area]
        if whole and whole[0] is lines[0]:
            parts.append(shapely.Polygon(whole[0], whole[1:]) if is_area else shapely.LineString(whole[0]))
    return (shapely.multipolygons if is_area else shapely.multilinestrings)(parts) if parts else None
