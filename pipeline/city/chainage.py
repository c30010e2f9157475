"""Measures where each block lies along a project, which may bend, branch and have gaps."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse, spatial

from gis_loader.geometries import Geometries
from pipeline.city.arrays import Floats, Ints

# Ends this close are one place: the two sides of a junction, or two carriageways.
SAME_PLACE_M = 50
# This is added to every length, because a sparse graph takes a length of zero for no edge.
_LEAST_EDGE_M = 1e-6


class Chainage(NamedTuple):
    """For each block, the metres from the project's start to its two ends, and the continuous piece that it is in."""

    ends_m: Floats
    piece: Ints


def chainage(lines: Geometries) -> Chainage:
    """Measure from one far end of a project, along its lines and straight across the gaps between them."""
    starts = shapely.get_coordinates(shapely.get_point(lines, 0))
    finishes = shapely.get_coordinates(shapely.get_point(lines, -1))
    tips = np.stack([starts, finishes], axis=1).reshape(-1, 2)
    points, point_of_tip = np.unique(tips, axis=0, return_inverse=True)
    ends = point_of_tip.reshape(-1, 2)

    same_places = spatial.KDTree(points).query_pairs(SAME_PLACE_M, output_type="ndarray")
    edges = np.r_[ends, same_places]
    piece_count, piece = sparse.csgraph.connected_components(_graph(points, edges), directed=False)
    if piece_count > 1:
        edges = np.r_[edges, _gaps(points, piece)]

    # The point farthest from any point is a far end. Going there and back starts at the more westerly one, as a rule.
    graph = _graph(points, edges)
    far_end = _distances_m(graph, 0).argmax()
    start = _distances_m(graph, far_end).argmax()
    return Chainage(_distances_m(graph, start)[ends], piece[ends[:, 0]])


def _gaps(points: Floats, piece: Ints) -> Ints:
    """The pairs of points whose straight lines join all the pieces most briefly."""
    tree = sparse.csgraph.minimum_spanning_tree(spatial.distance_matrix(points, points))
    edges = np.column_stack(tree.nonzero())
    gaps: Ints = edges[piece[edges[:, 0]] != piece[edges[:, 1]]]
    return gaps


def _distances_m(graph: sparse.csr_array, start: int | np.integer) -> Floats:
    distances_m: Floats = sparse.csgraph.dijkstra(graph, directed=False, indices=start)
    return distances_m


def _graph(points: Floats, edges: Ints) -> sparse.csr_array:
    one, other = np.unique(edges, axis=0).T
    length_m = np.linalg.norm(points[one] - points[other], axis=1) + _LEAST_EDGE_M
    return sparse.csr_array((length_m, (one, other)), shape=(len(points), len(points)))
