"""Which lines run beside others."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from gis_loader.geometries import Geometries
from pipeline.city.arrays import Floats, Ints

ANGLE_DEG = 25
_NEIGHBOURS = 4


def share_alongside(lines: Geometries, others: Geometries, within_m: float) -> Floats:
    """The share of each line's length that has one of the `others` abreast of it, parallel and within the distance."""
    step_m = within_m / 4
    (place, heading, length_m, line), (other_place, other_heading, *_) = (
        samples(lines, 2 * step_m),
        samples(others, step_m),
    )
    if not len(other_place) or not len(place):
        return np.zeros(len(lines))

    # A line has no sense, so angles are doubled. In this space a crossing line is far away.
    def spread(places: Floats, headings: Floats) -> Floats:
        return np.column_stack((places, within_m * np.cos(2 * headings), within_m * np.sin(2 * headings)))

    tree = KDTree(spread(other_place, other_heading))
    distance, nearest = tree.query(spread(place, heading), _NEIGHBOURS, distance_upper_bound=1.5 * within_m)
    nearest = np.minimum(nearest, len(other_place) - 1)
    offset = (other_place[nearest] - place[:, None]) @ [1, 1j] * np.exp(-1j * other_heading[nearest])
    parallel = np.abs(np.cos(other_heading[nearest] - heading[:, None])) >= np.cos(np.radians(ANGLE_DEG))
    beside = (
        np.isfinite(distance) & parallel & (np.abs(offset.real) <= 0.6 * step_m) & (np.abs(offset.imag) <= within_m)
    )
    share: Floats = np.bincount(line, length_m * beside.any(axis=1), len(lines)) / np.maximum(
        shapely.length(lines), 1e-9
    )
    return share


def samples(lines: Geometries, step_m: float) -> tuple[Floats, Floats, Floats, Ints]:
    """The middle, heading, length and line of each piece, when lines are cut into pieces of at most `step_m`."""
    # GEOS cannot cut a line of no length.
    cut = shapely.segmentize(np.where(shapely.length(lines) > 0, lines, shapely.LineString()), step_m)
    points, line = shapely.get_coordinates(cut, return_index=True)
    within = np.flatnonzero(line[:-1] == line[1:])
    step = points[within + 1] - points[within]
    return points[within] + step / 2, np.arctan2(step[:, 1], step[:, 0]), np.hypot(*step.T), line[within]
