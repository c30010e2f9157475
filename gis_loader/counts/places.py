"""The positions of counting sites."""

from dataclasses import replace

import numpy as np
import shapely

from gis_loader.layers import GEOMETRY, Layer

_NO_DATA = (0, -1, -999, -9999, -99_999, 9999, 99_999)
_BEYOND_ANY_GRID = 1e8


def points_of(layer: Layer) -> Layer:
    """The layer with one flat point for each row, or None where it is empty or a code such as 0,0."""
    points = shapely.centroid(layer.geometries)
    points[shapely.is_empty(points)] = None
    places = np.column_stack((shapely.get_x(points), shapely.get_y(points)))
    is_code = np.isin(places, _NO_DATA).all(axis=1) | (np.abs(places) > _BEYOND_ANY_GRID).any(axis=1)
    points[is_code] = None

    features = layer.features.copy()
    features[GEOMETRY] = points
    return replace(layer, features=features.set_crs(layer.crs, allow_override=True))
