"""Streets that leave the boundary and soon come back. Riders use them, though the city cannot build there."""

from collections import defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely
from numpy.typing import NDArray

from gis_loader.geometries import LINES, Geometries, collected
from pipeline.city.arrays import Complexes

MOST_DETOUR_M = 500
# The attribute that marks such a street.
OUTSIDE = "ciclovias:outside"


class _WayToExit(NamedTuple):
    """An exit is a place where a street leaves the boundary."""

    length_m: float
    exit_point: complex


# For each point, the ways to its nearest exits. Two suffice to find a way out and a different way back.
_Exits = dict[complex, list[_WayToExit]]
_EXITS_KEPT = 2


def short_detours(inside: Geometries, outside: Geometries, area: shapely.Geometry) -> Geometries:
    """Give the part of each line outside that lies on a short way back to the lines inside, or None if it has none.

    Args:
        inside: The streets within the boundary, in metres.
        outside: The streets, and the parts of streets, beyond it.
        area: The area within the boundary.

    """
    segments, owner = _segments(outside)
    near = shapely.dwithin(area, segments, MOST_DETOUR_M / 2)
    segments = segments[near]
    owner = owner[near]

    ends = _points(segments).reshape(-1, 2)
    exits = set(np.intersect1d(ends, _points(inside)).tolist())
    graph = nx.Graph()
    graph.add_weighted_edges_from((one, other, abs(one - other)) for one, other in ends.tolist() if one != other)

    nearest = _nearest_exits(graph, exits)
    graph.remove_edges_from([(one, other) for one, other in graph.edges if not _is_on_a_detour(one, other, nearest)])
    _remove_dead_ends(graph, exits)

    kept = np.array([graph.has_edge(one, other) for one, other in ends.tolist()], bool)
    detours = np.full(len(outside), None)
    if kept.any():
        shapely.multilinestrings(segments[kept], indices=owner[kept], out=detours)
    return collected(shapely.line_merge(detours, directed=True), LINES)


def _segments(lines: Geometries) -> tuple[Geometries, NDArray[np.intp]]:
    """Each straight segment, and the place of its line in `lines`."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, include_z=bool(shapely.has_z(parts).any()), return_index=True)

    starts = np.flatnonzero(part[:-1] == part[1:])
    segments = shapely.linestrings(np.stack([points[starts], points[starts + 1]], axis=1))
    return segments, owner[part[starts]]


def _points(lines: Geometries) -> Complexes:
    """The vertices as x + iy, which makes each a single value that can be compared."""
    x, y = shapely.get_coordinates(lines).T
    return np.asarray(x + 1j * y)


def _nearest_exits(graph: nx.Graph, exits: set[complex]) -> _Exits:
    nearest: _Exits = defaultdict(list)
    for start in exits & graph.nodes:
        for point, away_m in nx.single_source_dijkstra_path_length(graph, start, MOST_DETOUR_M).items():
            ways = [*nearest[point], _WayToExit(away_m, start)]
            nearest[point] = sorted(ways, key=lambda way: way.length_m)[:_EXITS_KEPT]
    return nearest


def _is_on_a_detour(one: complex, other: complex, nearest: _Exits) -> bool:
    """Whether a short way between two different exits runs along the segment from one point to the other."""
    return any(
        start != end and before_m + abs(one - other) + after_m <= MOST_DETOUR_M
        for before_m, start in nearest[one]
        for after_m, end in nearest[other]
    )


def _remove_dead_ends(graph: nx.Graph, exits: set[complex]) -> None:
    waiting = list(graph)
    while waiting:
        point = waiting.pop()
        if point in graph and point not in exits and graph.degree(point) <= 1:
            waiting.extend(graph[point])
            graph.remove_node(point)
