"""Finds which junctions make one crossing: the carriageways of a road, its slip lanes, and staggered side streets."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.city.arrays import Flags, Ints
from pipeline.city.junctions import Junction, angle_deg, leads_across

# The widest median or island, and the longest stagger along the road.
MEDIAN_M = 40
STAGGER_M = 40
# Two ways across that are each complete are one crossing only this close, as on the two arms of a junction.
SAME_JUNCTION_M = 25
# The paths on one traffic island are together no longer than this.
ISLAND_PATHS_M = 100
# No crossing reaches further, or the driveways of an avenue would chain into one.
WIDEST_M = 60
# The directions of traffic on a road's two carriageways differ by at least this angle.
OPPOSED_DEG = 135

# A distance in metres, and the two junctions that lie so far apart.
Tie = tuple[float, int, int]


def group_junctions(blocks: pd.DataFrame, junctions: dict[int, Junction]) -> tuple[list[list[int]], set[int]]:
    """Group junctions into crossings.

    Args:
        blocks: The blocks by id, with the traits that decide their part in a crossing.
        junctions: The junctions by vertex.

    Returns:
        The vertices of each crossing, in order of the lowest, and the ids of the blocks that lie inside a crossing.

    """
    quiet = _quiet_blocks(blocks, junctions)
    inside: set[int] = set()
    across: list[Tie] = []
    for vertices, block_ids in (*_islands(quiet, junctions), *_medians(quiet, junctions)):
        inside.update(block_ids)
        first = vertices[0]
        across += [(abs(junctions[other].place - junctions[first].place), first, other) for other in vertices]

    groups = {vertex: [vertex] for vertex in junctions}
    for _metres, first, second in sorted(across):
        _merge(groups, first, second, junctions)

    def is_complete(vertex: int) -> bool:
        return leads_across((junctions[member] for member in groups[vertex]), inside)

    for metres, first, second in sorted(_staggers(blocks, junctions)):
        if metres <= SAME_JUNCTION_M or not (is_complete(first) and is_complete(second)):
            _merge(groups, first, second, junctions)

    crossings = [sorted(group) for vertex, group in groups.items() if vertex == group[0]]
    return sorted(crossings), inside


def _merge(groups: dict[int, list[int]], first: int, second: int, junctions: dict[int, Junction]) -> None:
    """Make one group of two, unless it would be too wide. The vertices of a group share one list."""
    ours = groups[first]
    theirs = groups[second]
    if ours is not theirs and _spread_m(ours + theirs, junctions) <= WIDEST_M:
        ours.extend(theirs)
        groups.update(dict.fromkeys(theirs, ours))


def _quiet_blocks(blocks: pd.DataFrame, junctions: dict[int, Junction]) -> pd.DataFrame:
    """The blocks that exist, can be ridden, and are quiet legs of every junction that they meet."""
    legs = {(leg.vertex, leg.block_id) for junction in junctions.values() for leg in junction.quiet}
    quiet = blocks["may_pay"] & ~blocks["is_candidate"]
    for end in ("source", "target"):
        meeting = blocks.loc[blocks[end].isin(junctions), end]
        quiet.loc[[block_id for block_id, vertex in meeting.items() if (vertex, block_id) not in legs]] = False
    return blocks[quiet]


def _islands(quiet: pd.DataFrame, junctions: dict[int, Junction]) -> Iterator[tuple[list[int], list[int]]]:
    """The junctions and blocks of each short block, or knot of blocks, that leads only from the road back to it."""
    ends = quiet[["source", "target"]].to_numpy()
    at_junction = np.isin(ends, list(junctions))
    piece = _pieces_between_junctions(ends, at_junction)

    is_small = np.bincount(piece, quiet["length_m"])[piece] <= ISLAND_PATHS_M
    has_several_ends = np.bincount(piece, at_junction.sum(axis=1))[piece] > 1
    # A connector between two carriageways counts however long it is, since the study allowed its length.
    joins_carriageways = quiet["is_connector"].to_numpy() & at_junction.all(axis=1)
    chosen = np.flatnonzero((is_small & has_several_ends) | joins_carriageways)

    for places in pd.Series(chosen).groupby(piece[chosen]).indices.values():
        members = chosen[places]
        vertices = np.unique(ends[members][at_junction[members]]).tolist()
        if joins_carriageways[members[0]] or (len(vertices) > 1 and _spread_m(vertices, junctions) <= MEDIAN_M):
            yield vertices, quiet.index[members].tolist()


def _pieces_between_junctions(ends: Ints, at_junction: Flags) -> Ints:
    """Number the blocks, so that those which meet anywhere but at a junction have the same number."""
    # The graph has a node for each block, and after those a node for each vertex.
    block_count = len(ends)
    size = block_count + ends.max(initial=0) + 1
    block_nodes = np.nonzero(~at_junction)[0]
    vertex_nodes = block_count + ends[~at_junction]
    graph = coo_array((np.ones(len(block_nodes)), (block_nodes, vertex_nodes)), shape=(size, size))

    _count, piece = connected_components(graph, directed=False)
    return np.asarray(piece[:block_count])


def _medians(quiet: pd.DataFrame, junctions: dict[int, Junction]) -> Iterator[tuple[list[int], list[int]]]:
    """The junctions and blocks of each short way between opposed carriageways, even if a path along them meets it."""
    flows = {vertex: junction.flow for vertex, junction in junctions.items() if junction.flow}
    graph = _graph(quiet[quiet["length_m"] <= MEDIAN_M])

    for start, flow in flows.items():
        if start not in graph:
            continue
        for end, path in nx.single_source_dijkstra_path(graph, start, MEDIAN_M, "length_m").items():
            if end > start and end in flows and angle_deg(flow, flows[end]) >= OPPOSED_DEG:
                yield [start, end], [graph.edges[step]["block_id"] for step in nx.utils.pairwise(path)]


def _staggers(blocks: pd.DataFrame, junctions: dict[int, Junction]) -> Iterator[Tie]:
    """The junctions of one stress that are a short way apart along the road."""
    for stress in {junction.stress for junction in junctions.values()}:
        vertices = {vertex for vertex, junction in junctions.items() if junction.stress == stress}
        road_ids = [leg.block_id for vertex in vertices for leg in junctions[vertex].road]
        road = blocks[(blocks["stress"] >= stress) | blocks.index.isin(road_ids)]
        graph = _graph(road[(road["length_m"] <= STAGGER_M) & ~road["roundabout"]])

        for start in vertices.intersection(graph):
            reached = nx.single_source_dijkstra_path_length(graph, start, STAGGER_M, "length_m")
            yield from ((metres, start, end) for end, metres in reached.items() if end > start and end in vertices)


def _graph(blocks: pd.DataFrame) -> "nx.Graph[int]":
    """Of several blocks between two vertices, the shortest is kept."""
    longest_first = blocks[["source", "target", "length_m"]].sort_values("length_m", ascending=False, kind="stable")
    return nx.from_pandas_edgelist(longest_first.reset_index(), edge_attr=["block_id", "length_m"])


def _spread_m(vertices: list[int], junctions: dict[int, Junction]) -> float:
    places = [junctions[vertex].place for vertex in vertices]
    return max(abs(first - second) for first in places for second in places)
