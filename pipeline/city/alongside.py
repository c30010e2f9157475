"""Measures how much of a line runs beside other lines, as a pavement runs beside its road."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from gis_loader.geometries import Geometries
from pipeline.city.arrays import TINY_M, Floats, Ints, as_complex

# Two pieces are parallel up to this angle.
ANGLE_DEG = 25
# Each piece of a line is compared with this many of the nearest pieces of the others.
_NEIGHBOURS = 4
# Those are looked for within this many times the distance asked for.
_SEARCH_REACH = 1.5
# A piece is abreast of another up to this share of a step ahead or behind. Over half a step leaves no gaps.
_ABREAST_STEPS = 0.6


class _Pieces(NamedTuple):
    """Short straight pieces of lines: their middles, their headings in radians, and the line that each is part of."""

    middle: Floats
    heading: Floats
    length_m: Floats
    line: Ints


def share_alongside(lines: Geometries, others: Geometries, within_m: float) -> Floats:
    """The share of each line's length that has one of the other lines abreast of it and parallel to it.

    Args:
        lines: The lines to measure, in metres.
        others: The lines that may run beside them.
        within_m: The greatest distance between the two, in metres.

    """
    step_m = within_m / 4
    own = _pieces(lines, 2 * step_m)
    other = _pieces(others, step_m)
    if not len(own.line) or not len(other.line):
        return np.zeros(len(lines))

    tree = KDTree(_places_with_headings(other, within_m))
    distance, nearest = tree.query(
        _places_with_headings(own, within_m), _NEIGHBOURS, distance_upper_bound=_SEARCH_REACH * within_m
    )
    is_found = np.isfinite(distance)
    # Where it finds too few neighbours, the tree gives an index past the end.
    nearest = np.minimum(nearest, len(other.line) - 1)

    # Once it is turned by the other piece's heading, an offset's real part is along that piece, and the rest across it.
    other_heading = other.heading[nearest]
    offset_m = as_complex(other.middle[nearest] - own.middle[:, None]) * np.exp(-1j * other_heading)
    is_abreast = np.abs(offset_m.real) <= _ABREAST_STEPS * step_m
    is_near = np.abs(offset_m.imag) <= within_m
    is_parallel = np.abs(np.cos(other_heading - own.heading[:, None])) >= np.cos(np.radians(ANGLE_DEG))
    is_beside = (is_found & is_parallel & is_abreast & is_near).any(axis=1)

    beside_m = np.bincount(own.line, own.length_m * is_beside, len(lines))
    share: Floats = beside_m / np.maximum(shapely.length(lines), TINY_M)
    return share


def _places_with_headings(pieces: _Pieces, within_m: float) -> Floats:
    """Points in four dimensions, in which pieces that cross each other lie far apart.

    The angles are doubled, so that a line and the same line drawn backwards give the same point.
    """
    doubled = 2 * pieces.heading
    return np.column_stack((pieces.middle, within_m * np.cos(doubled), within_m * np.sin(doubled)))


def _pieces(lines: Geometries, step_m: float) -> _Pieces:
    """Cut lines into pieces of at most `step_m`."""
    # GEOS cannot cut a line of no length.
    lines = np.where(shapely.length(lines) > 0, lines, shapely.LineString())
    points, line = shapely.get_coordinates(shapely.segmentize(lines, step_m), return_index=True)

    starts = np.flatnonzero(line[:-1] == line[1:])
    step = points[starts + 1] - points[starts]
    return _Pieces(
        middle=points[starts] + step / 2,
        heading=np.arctan2(step[:, 1], step[:, 0]),
        length_m=np.hypot(*step.T),
        line=line[starts],
    )
