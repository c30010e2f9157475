"""Arrays of geometries, and picking the parts of one kind from them."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

Geometries = NDArray[Any]
POINTS, LINES, POLYGONS = 0, 1, 2


def collected(geometries: Geometries, dimension: int) -> Geometries:
    """Each geometry's points, lines or polygons as one multi-geometry; None if it has none."""
    parts, owner = shapely.get_parts(geometries, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    gather = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimension]
    gathered = np.full(len(geometries), None)
    if wanted.any():
        gather(parts[wanted], indices=owner[inner][wanted], out=gathered)
    return gathered
