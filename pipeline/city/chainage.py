"""Where each block lies along a project, which may bend, branch and have gaps."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse, spatial

from pipeline.city.arrays import Floats, Ints

# Ends this close are one place: the two sides of a junction, or two carriageways.
SAME_PLACE_M = 50
# A sparse graph takes a length of zero for no edge.
_TINY_M = 1e-6


class Chainage(NamedTuple):
    """For each block, the metres from the project's start to its two ends, and the continuous piece that it is in."""

    ends_m: Floats
    piece: Ints


def chainage(lines: NDArray[np.object_]) -> Chainage:
    """Measures from one far end, along the lines and straight across the gaps between them."""
    tips = np.stack([shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)], axis=1)
    points, point_of = np.unique(tips.reshape(-1, 2), axis=0, return_inverse=True)
    ends = point_of.reshape(-1, 2)

    edges = np.r_[ends, spatial.KDTree(points).query_pairs(SAME_PLACE_M, output_type="ndarray")]
    pieces, piece = sparse.csgraph.connected_components(_graph(points, edges), directed=False)
    if pieces > 1:
        tree = np.column_stack(sparse.csgraph.minimum_spanning_tree(spatial.distance_matrix(points, points)).nonzero())
        edges = np.r_[edges, tree[piece[tree[:, 0]] != piece[tree[:, 1]]]]

    # The point farthest from any point is a far end. Going there and back starts at the more westerly one, as a rule.
    graph = _graph(points, edges)
    along_m = sparse.csgraph.dijkstra(graph, directed=False, indices=0)
    for _ in range(2):
        along_m = sparse.csgraph.dijkstra(graph, directed=False, indices=along_m.argmax())
    return Chainage(along_m[ends], piece[ends[:, 0]])


def _graph(points: Floats, edges: Ints) -> sparse.csr_array:
    one, other = np.unique(edges, axis=0).T
    length_m = np.linalg.norm(points[one] - points[other], axis=1) + _TINY_M
    return sparse.csr_array((length_m, (one, other)), shape=(len(points), len(points)))
