"""Finds the works that the same riders use one after the other."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy import sparse, spatial

from pipeline.city.arrays import Floats, Ints

# This is added to every weight, because a sparse graph takes a weight of zero for no edge.
_LEAST_WEIGHT = 1e-9
_NO_WORK = -1
_NO_BLOCK = -1


def rides_between(works: GeoDataFrame, ridden: GeoDataFrame) -> pd.DataFrame:
    """Find the rides from each work to the next.

    Args:
        works: The plan's blocks, and its crossings, which have no `source` or `target`.
        ridden: The blocks that have `trips`, and that the plan leaves as they are.

    Returns:
        For each ride, its works as the rows `one` and `other`, its `length_m`, and the `trips` on its quietest block.

    """
    if ridden.empty:
        return pd.DataFrame({"one": [], "other": [], "length_m": [], "trips": []})

    ridden = _busiest_of_parallel_blocks(ridden)
    length_m = ridden["length_m"].to_numpy()
    trips = ridden["trips"].to_numpy()

    vertex_ids = np.r_[ridden["source"], ridden["target"]]
    vertices, first_tip, ends = np.unique(vertex_ids, return_index=True, return_inverse=True)
    tail, head = np.split(ends, 2)

    lines = ridden["geom"].to_numpy()
    tips = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)]
    work_at = _work_at(works, vertices, shapely.get_coordinates(tips[first_tip]))

    # A ride runs through each block whose two ends belong to different works.
    work, ridden_m, fewest_trips = _ways_from_the_nearest_work(work_at, tail, head, length_m, trips)
    rides = {
        "one": work[tail],
        "other": work[head],
        "length_m": ridden_m[tail] + length_m + ridden_m[head],
        "trips": np.min([fewest_trips[tail], trips, fewest_trips[head]], axis=0),
    }
    return pd.DataFrame(rides)[work[tail] != work[head]]


def _busiest_of_parallel_blocks(ridden: GeoDataFrame) -> GeoDataFrame:
    """A sparse graph holds only one block between two vertices."""
    busiest_first = ridden.sort_values("trips", ascending=False, kind="stable")
    ends = pd.DataFrame(np.sort(busiest_first[["source", "target"]], axis=1))
    return busiest_first[~ends.duplicated().to_numpy()]


def _ways_from_the_nearest_work(
    work_at: Ints, tail: Ints, head: Ints, length_m: Floats, trips: Floats
) -> tuple[Ints, Floats, Floats]:
    """For each vertex: the nearest work, the length of the way from it, and the fewest trips on any block of that way.

    A busy block counts as shorter than a quiet one, so that the ways follow the riders.
    """
    count = len(work_at)
    graph = sparse.csr_array((length_m / trips + _LEAST_WEIGHT, (tail, head)), shape=(count, count))
    remoteness, previous, start = sparse.csgraph.dijkstra(
        graph, directed=False, indices=np.flatnonzero(work_at != _NO_WORK), min_only=True, return_predecessors=True
    )
    is_reached = start >= 0
    work = np.where(is_reached, work_at[start.clip(min=0)], _NO_WORK)

    block_to = np.full(count, _NO_BLOCK)
    for near, far in ((tail, head), (head, tail)):
        leads_there = np.flatnonzero(previous[far] == near)
        block_to[far[leads_there]] = leads_there

    ridden_m = np.zeros(count)
    fewest_trips = np.full(count, np.inf)
    for vertex in np.argsort(remoteness, kind="stable"):
        block = block_to[vertex]
        if block != _NO_BLOCK:
            ridden_m[vertex] = ridden_m[previous[vertex]] + length_m[block]
            fewest_trips[vertex] = min(fewest_trips[previous[vertex]], trips[block])
    return work, ridden_m, fewest_trips


def _work_at(works: GeoDataFrame, vertices: Ints, places: Floats) -> Ints:
    """The row of the busiest built block that ends at each vertex, or else of a crossing there, or else _NO_WORK."""
    crossings = np.flatnonzero(works["source"].isna())
    _distance_m, nearest_vertex = spatial.KDTree(places).query(shapely.get_coordinates(works["geom"].iloc[crossings]))
    crossing_at = np.full(len(vertices), _NO_WORK)
    crossing_at[nearest_vertex] = crossings

    ends = works[["source", "target", "trips"]].melt("trips", value_name="vertex", ignore_index=False).dropna()
    busiest = ends.sort_values("trips", kind="stable").drop_duplicates("vertex", keep="last")
    row_by_vertex = pd.Series(busiest.index, busiest["vertex"].astype(int))
    block_at = row_by_vertex.reindex(vertices, fill_value=_NO_WORK).to_numpy(int)

    return np.where(block_at != _NO_WORK, block_at, crossing_at)
