"""Cycleways that follow no street, as blocks of their own that are joined to the streets."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from shapely.ops import substring
from sqlalchemy import Connection

from gis_loader.geometries import Geometries
from pipeline.city.matching import TOUCHING_M, match_lines
from pipeline.database.queries import execute, value
from pipeline.database.tables import add_rows, read_layer
from pipeline.study.settings import Existing

# A stretch with less than this away from any street is a slip of the drawing, and no path.
LEAST_PATH_M = 25
# The end of a path is joined to a street's vertex up to this far away.
END_REACH_M = 150.0
# On its way a path is joined to the vertices within `within_m`, at places that are at least this far apart.
JOIN_SPACING_M = 50

# Rounding must not put a vertex that was found within `within_m` out of reach.
_SLACK_M = 1
_STREET_VERTICES = "SELECT vertex_id, network, geom FROM vertices WHERE NOT on_island ORDER BY 1"
_MERGE_NETWORKS = "UPDATE vertices SET network = :first WHERE network = ANY(:others)"


def add_paths(db: Connection, lines: GeoDataFrame, settings: Existing) -> list[int]:
    """Add blocks and vertices for the stretches of lines that match no street, and give the new blocks' ids.

    Args:
        db: A transaction on the study's tables.
        lines: The drawn lines, in metres, in a column `geom`.
        settings: Their `within_m` and `angle_deg` say what matches a street.
    """
    stretches = match_lines(db, lines, settings.within_m, settings.angle_deg).stretches
    paths = stretches["geom"][stretches["apart"] >= LEAST_PATH_M].tolist()
    tips = np.array([shapely.get_point(path, end) for path in paths for end in (0, -1)], object)

    streets = read_layer(db, _STREET_VERTICES)
    layout = _PathLayout(streets, first_vertex=value(db, "SELECT max(vertex_id) + 1 FROM vertices"))
    for path in paths:
        layout.add(path, tips, settings.within_m)
    return _store(db, layout, streets.set_index("vertex_id")["network"])


class _PathLayout:
    """The new blocks as the edges of a `graph`, and the `points` of the new vertices by id."""

    def __init__(self, streets: GeoDataFrame, first_vertex: int) -> None:
        self.graph = nx.MultiGraph()
        self.points: dict[int, shapely.Point] = {}

        self._first_vertex = first_vertex
        self._street_ids = streets["vertex_id"].to_numpy()
        self._street_points = streets["geom"].to_numpy()
        self._tree = shapely.STRtree(self._street_points)

    def add(self, path: shapely.LineString, tips: Geometries, within_m: float) -> None:
        """Cut a path into blocks, and join it to the streets. `tips` are the ends of all the paths."""
        reach_m = self._cuts(path, tips, within_m)
        vertices = {at_m: self._vertex_at(path.interpolate(at_m)) for at_m in sorted(reach_m)}

        for start_m, end_m in pairwise(vertices):
            self._add_block(vertices[start_m], vertices[end_m], substring(path, start_m, end_m))
        for at_m, vertex in vertices.items():
            self._join_to_street(vertex, reach_m[at_m])

    def _cuts(self, path: shapely.LineString, tips: Geometries, within_m: float) -> dict[float, float]:
        """By the metres along a path at which it is cut, how far to reach for a street from there."""
        reach_m = {0.0: END_REACH_M, path.length: END_REACH_M}

        # Where another path ends on this one, it is that path which reaches for a street.
        for at_m in path.project(tips[shapely.dwithin(tips, path, TOUCHING_M)]):
            if TOUCHING_M < at_m < path.length - TOUCHING_M:
                reach_m[at_m] = 0.0

        beside = self._street_points[self._tree.query(path, "dwithin", within_m)]
        nearest_first = beside[np.argsort(shapely.distance(beside, path), kind="stable")]
        for at_m in path.project(nearest_first):
            if min(abs(at_m - other_m) for other_m in reach_m) >= JOIN_SPACING_M:
                reach_m[at_m] = within_m + _SLACK_M
        return reach_m

    def _vertex_at(self, point: shapely.Point) -> int:
        """Paths that touch share a vertex."""
        for vertex, other in self.points.items():
            if other.distance(point) <= 2 * TOUCHING_M:
                return vertex

        vertex = self._first_vertex + len(self.points)
        self.points[vertex] = point
        return vertex

    def _join_to_street(self, vertex: int, reach_m: float) -> None:
        point = self.points[vertex]
        nearest = self._tree.nearest(point)
        street_vertex = int(self._street_ids[nearest])
        street_point = self._street_points[nearest]

        if point.distance(street_point) <= reach_m and not self.graph.has_edge(vertex, street_vertex):
            self._add_block(vertex, street_vertex, shapely.LineString([point, street_point]))

    def _add_block(self, source: int, target: int, line: shapely.LineString) -> None:
        # The graph has no directions, so each edge notes which way its line runs.
        self.graph.add_edge(source, target, block=(source, target, line))


def _store(db: Connection, layout: _PathLayout, network: pd.Series) -> list[int]:
    """A path that reaches no street is left out. One between two networks makes them one."""
    joined = []
    for group in nx.connected_components(layout.graph):
        reached = _networks_reached(group, network)
        if reached:
            joined.append(group)
        if len(reached) > 1:
            first, *others = reached
            execute(db, _MERGE_NETWORKS, first=first, others=others)
            network = network.replace(others, first)

    vertex_rows = []
    block_rows = []
    for group in joined:
        (own_network,) = _networks_reached(group, network)
        vertex_rows += [(vertex, own_network, layout.points[vertex]) for vertex in sorted(group & layout.points.keys())]
        block_rows += [block for *_ends, block in layout.graph.subgraph(group).edges(data="block")]

    vertices = pd.DataFrame(vertex_rows, columns=["vertex_id", "network", "geom"])
    add_rows(db, "vertices", vertices.assign(on_island=False, may_start=False))

    blocks = pd.DataFrame(block_rows, columns=["source", "target", "geom"])
    blocks["block_id"] = blocks.index + value(db, "SELECT max(block_id) + 1 FROM blocks")
    blocks["length_m"] = shapely.length(blocks["geom"].to_numpy())
    add_rows(db, "blocks", blocks.assign(rideable=True, may_start=False))
    return list(blocks["block_id"].tolist())


def _networks_reached(vertices: set[int], network: pd.Series) -> list[int]:
    """The networks of those vertices that are on the streets, in order."""
    return sorted(set(network.reindex(list(vertices)).dropna().astype(int)))
