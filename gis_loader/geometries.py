"""Arrays of geometries, and picking the parts of one kind from them."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

Geometries = NDArray[Any]
# The dimension of each kind of geometry.
POINTS = 0
LINES = 1
POLYGONS = 2
_GATHERERS = {POINTS: shapely.multipoints, LINES: shapely.multilinestrings, POLYGONS: shapely.multipolygons}


def collected(geometries: Geometries, dimension: int) -> Geometries:
    """Each geometry's points, lines or polygons as one multi-geometry; None if it has none."""
    # A collection may hold multi-geometries, so it is taken apart twice.
    members, geometry_of_member = shapely.get_parts(geometries, return_index=True)
    parts, member_of_part = shapely.get_parts(members, return_index=True)
    geometry_of_part = geometry_of_member[member_of_part]

    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    gathered = np.full(len(geometries), None)
    if wanted.any():
        _GATHERERS[dimension](parts[wanted], indices=geometry_of_part[wanted], out=gathered)
    return gathered
