"""Vertices that lie nowhere near the rest: at 0,0, at a no-data value, or across the world."""

from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from scipy import sparse, spatial

from gis_loader.geometries import LINES, POINTS, POLYGONS, Geometries, collected
from gis_loader.layers import GEOMETRY, Layer

# A few points with no other in the cells around them are strays. More are a place of their own.
CELL_M = 50_000
MOST_STRAY_POINTS = 8
DEGREE_M = 111_000
_NO_DATA = (0, -999, -9999, -99999, -999999)
_BEYOND_ANY_MAP = 1e9
# The extent of a layer leaves out this share of its points at each edge.
_EDGE_SHARE = 0.02
# A no-data value is a true coordinate if it lies within this many times the layer's width of it.
_REACH_IN_WIDTHS = 5
# Cells that touch at a side or a corner are less than this many cells apart.
_TOUCHING_CELLS = 1.5
_LEAST_LINE_POINTS = 2
_LEAST_RING_POINTS = 3


def as_streets(layer: Layer) -> tuple[Layer, list[int]]:
    """The layer as multi-lines, with polygons as their outlines and no strays; and the features that had strays."""
    shapes = layer.geometries.copy()
    is_area = shapely.get_dimensions(shapes) == POLYGONS
    shapes[is_area] = [_outline(area) for area in shapes[is_area]]
    lines = collected(shapes, LINES)

    points = shapely.get_coordinates(lines)
    is_stray = _no_data(points)

    # A city across the date line is in one piece once its longitudes count from 0 to 360.
    longitudes = points[~is_stray, 0]
    if layer.crs and layer.crs.is_geographic and np.ptp(longitudes % 360) < np.ptp(longitudes):
        points[:, 0] %= 360

    is_stray[~is_stray] = _isolated(points[~is_stray] * unit_m(layer.crs))
    return _without(layer, lines, is_stray)


def without_no_data(layer: Layer) -> tuple[Layer, list[int]]:
    """The layer's lines and outlines with no vertex at 0,0 or a no-data value; and the features that had one."""
    points, feature_of_point = shapely.get_coordinates(layer.geometries, return_index=True)
    is_line_or_area = shapely.get_dimensions(layer.geometries) > POINTS
    return _without(layer, layer.geometries.copy(), _no_data(points) & is_line_or_area[feature_of_point])


def unit_m(crs: CRS | None) -> float:
    """Roughly the metres in one unit of a coordinate system. An unknown one is taken to be in metres."""
    if crs is None:
        return 1
    return DEGREE_M if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def _outline(shape: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.geometrycollections(
        np.where(shapely.get_dimensions(parts) == POLYGONS, shapely.boundary(parts), parts)
    )


def _no_data(points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which points are off any map, or have a no-data value for a coordinate that the others come nowhere near."""
    is_off_the_map = np.asarray(~(np.abs(points) < _BEYOND_ANY_MAP).all(axis=1))
    is_code = np.isin(points, _NO_DATA)
    others = points[~is_off_the_map & ~is_code.any(axis=1)]
    if not others.size:
        return is_off_the_map

    low = np.quantile(others, _EDGE_SHARE, axis=0, method="lower")
    high = np.quantile(others, 1 - _EDGE_SHARE, axis=0, method="higher")
    reach = _REACH_IN_WIDTHS * (high - low).max() or np.inf
    is_far = (points < low - reach) | (points > high + reach)
    return np.asarray(is_off_the_map | (is_code & is_far).any(axis=1))


def _isolated(points_m: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which points belong to a small group that is apart from the largest. A group is cells that touch."""
    cells, cell_of_point = np.unique(_as_complex(np.floor(points_m / CELL_M)), return_inverse=True)
    if len(cells) <= 1:
        return np.zeros(len(points_m), np.bool_)

    tree = spatial.KDTree(np.column_stack((cells.real, cells.imag)))
    first, second = tree.query_pairs(_TOUCHING_CELLS, output_type="ndarray").T
    touching = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(cells), len(cells)))
    _count, group_of_cell = sparse.csgraph.connected_components(touching, directed=False)
    group_of_point = group_of_cell[cell_of_point]

    _places, distinct_points = np.unique(_as_complex(points_m), return_index=True)
    sizes = np.bincount(group_of_point[distinct_points])
    is_stray_group = (sizes <= MOST_STRAY_POINTS) & (sizes < sizes.max())
    return np.asarray(is_stray_group[group_of_point])


def _as_complex(points: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Each point as one number, since numpy finds distinct numbers much faster than distinct rows."""
    return np.asarray(points[:, 0] + 1j * points[:, 1])


def _without(layer: Layer, shapes: Geometries, is_stray: NDArray[np.bool_]) -> tuple[Layer, list[int]]:
    """The layer with these shapes, less their stray points; and the features that lost one."""
    first_point = np.r_[0, np.cumsum(shapely.get_num_coordinates(shapes))]
    rows = np.unique(np.searchsorted(first_point, np.flatnonzero(is_stray), side="right") - 1)
    for row in rows:
        shapes[row] = _trimmed(shapes[row], ~is_stray[first_point[row] : first_point[row + 1]])

    features = layer.features.copy()
    features[GEOMETRY] = shapes
    return replace(layer, features=features.set_crs(layer.crs, allow_override=True)), features.index[rows].tolist()


def _trimmed(shape: shapely.Geometry, is_kept: NDArray[np.bool_]) -> shapely.Geometry | None:
    """A shape with only some of its points. A part or a hole that is left with too few is dropped."""
    parts = []
    first = 0
    for part in shapely.get_parts(shape):
        is_area = isinstance(part, shapely.Polygon)
        lines = []
        for line in shapely.get_rings(part) if is_area else [part]:
            points = shapely.get_coordinates(line, include_z=line.has_z)
            lines.append(points[is_kept[first : first + len(points)]])
            first += len(points)

        least_points = _LEAST_RING_POINTS if is_area else _LEAST_LINE_POINTS
        whole = [line for line in lines if len(np.unique(line[:, :2], axis=0)) >= least_points]
        # The first of a polygon's rings is its outline, without which its holes mean nothing.
        if whole and whole[0] is lines[0]:
            parts.append(shapely.Polygon(whole[0], whole[1:]) if is_area else shapely.LineString(whole[0]))

    if not parts:
        return None
    return shapely.multipolygons(parts) if is_area else shapely.multilinestrings(parts)
