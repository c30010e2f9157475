"""Cycleways that follow no street, as blocks of their own that are joined to the streets."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from shapely.ops import substring
from sqlalchemy import Connection

from pipeline.city.matching import TOUCHING_M, match_lines
from pipeline.database.queries import execute, value
from pipeline.database.tables import add_rows, read_layer
from pipeline.study.settings import Existing

# A stretch with less than this away from any street is a slip of the drawing, and no path.
LEAST_PATH_M = 25
# An end is joined to a vertex this near. On the way a path is joined to those within `within_m`, this far apart.
END_REACH_M, JOIN_SPACING_M = 150.0, 50


def add_paths(db: Connection, lines: GeoDataFrame, settings: Existing) -> list[int]:
    """Add blocks and vertices for the stretches of these lines that match no street. Gives the blocks' ids."""
    stretches = match_lines(db, lines, settings.within_m, settings.angle_deg).stretches
    paths = stretches["geom"][stretches["apart"] >= LEAST_PATH_M].tolist()
    streets = read_layer(db, "SELECT vertex_id, network, geom FROM vertices WHERE NOT on_island ORDER BY 1")
    spots, first_vertex = streets["geom"].to_numpy(), value(db, "SELECT max(vertex_id) + 1 FROM vertices")
    tree, graph = shapely.STRtree(spots), nx.MultiGraph()
    tips = np.array([shapely.get_point(path, end) for path in paths for end in (0, -1)], object)
    added: list[shapely.Point] = []

    def vertex_at(point: shapely.Point) -> int:
        """Paths that touch share a vertex."""
        for vertex, other in enumerate(added, first_vertex):
            if other.distance(point) <= 2 * TOUCHING_M:
                return vertex
        added.append(point)
        return int(first_vertex + len(added) - 1)

    for path in paths:
        joins = {0.0: END_REACH_M, path.length: END_REACH_M}
        joins |= {
            at: 0.0
            for at in path.project(tips[shapely.dwithin(tips, path, TOUCHING_M)])
            if TOUCHING_M < at < path.length - TOUCHING_M
        }
        beside = spots[tree.query(path, "dwithin", settings.within_m)]
        for at in path.project(beside[np.argsort(shapely.distance(beside, path), kind="stable")]):
            if min(abs(at - other) for other in joins) >= JOIN_SPACING_M:
                joins[at] = settings.within_m + 1
        vertices = {at: vertex_at(path.interpolate(at)) for at in sorted(joins)}
        for start, end in pairwise(vertices):
            graph.add_edge(
                vertices[start], vertices[end], ends=(vertices[start], vertices[end]), geom=substring(path, start, end)
            )
        for at, vertex in vertices.items():
            point = added[vertex - first_vertex]
            street = int(streets["vertex_id"].iloc[nearest := tree.nearest(point)])
            if point.distance(spots[nearest]) <= joins[at] and not graph.has_edge(vertex, street):
                graph.add_edge(vertex, street, ends=(vertex, street), geom=shapely.LineString([point, spots[nearest]]))
    return _store(db, graph, streets.set_index("vertex_id")["network"], dict(enumerate(added, first_vertex)))


def _store(db: Connection, graph: nx.MultiGraph, network: pd.Series, points: dict[int, shapely.Point]) -> list[int]:
    """A path that reaches no street is left out. One between two networks makes them one."""
    vertices, blocks = [], []
    for group in nx.connected_components(graph):
        if reached := sorted(set(network.reindex(list(group)).dropna().astype(int))):
            execute(
                db,
                "UPDATE vertices SET network = :first WHERE network = ANY(:others)",
                first=reached[0],
                others=reached[1:] or [-1],
            )
            network = network.replace(reached[1:], reached[0]) if reached[1:] else network
            vertices += [(vertex, group, points[vertex]) for vertex in sorted(group) if vertex in points]
            blocks += [(*edge["ends"], edge["geom"]) for *_, edge in graph.subgraph(group).edges(data=True)]
    rows = [(vertex, int(network.reindex(list(group)).min()), point) for vertex, group, point in vertices]
    add_rows(
        db,
        "vertices",
        pd.DataFrame(rows, columns=["vertex_id", "network", "geom"]).assign(on_island=False, may_start=False),
    )
    table = pd.DataFrame(blocks, columns=["source", "target", "geom"])
    table["block_id"] = table.index + value(db, "SELECT max(block_id) + 1 FROM blocks")
    add_rows(
        db, "blocks", table.assign(length_m=shapely.length(table["geom"].to_numpy()), rideable=True, may_start=False)
    )
    return list(table["block_id"].tolist())
