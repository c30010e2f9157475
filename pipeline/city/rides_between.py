"""Finds the works that the same riders use one after the other."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy import sparse, spatial

from pipeline.city.arrays import Ints

_TINY = 1e-9


def rides_between(works: GeoDataFrame, ridden: GeoDataFrame) -> pd.DataFrame:
    """The rides from each work to the next, over the `ridden` blocks that the plan leaves as they are.

    Each has the rows `one` and `other`, its `length_m`, and the `trips` on its least ridden block.
    """
    if ridden.empty:
        return pd.DataFrame({"one": [], "other": [], "length_m": [], "trips": []})

    # Of parallel blocks, the graph holds the busiest.
    ridden = ridden.sort_values("trips", ascending=False, kind="stable")
    ridden = ridden[~pd.DataFrame(np.sort(ridden[["source", "target"]], axis=1)).duplicated().to_numpy()]
    vertices, first, ends = np.unique(np.r_[ridden["source"], ridden["target"]], return_index=True, return_inverse=True)
    tail, head = np.split(ends, 2)
    length_m = ridden["length_m"].to_numpy()
    trips = ridden["trips"].to_numpy()

    tips = np.r_[shapely.get_point(ridden["geom"].to_numpy(), 0), shapely.get_point(ridden["geom"].to_numpy(), -1)]
    work_at = _work_at(works, vertices, shapely.get_coordinates(tips[first]))

    # Every vertex goes to the work that is nearest by busy blocks. A ride is where the vertices of two works meet.
    graph = sparse.csr_array((length_m / trips + _TINY, (tail, head)), shape=(len(vertices), len(vertices)))
    remoteness, previous, start = sparse.csgraph.dijkstra(
        graph, directed=False, indices=np.flatnonzero(work_at >= 0), min_only=True, return_predecessors=True
    )
    block_to = np.full(len(vertices), -1)
    for near, far in ((tail, head), (head, tail)):
        leads_there = np.flatnonzero(previous[far] == near)
        block_to[far[leads_there]] = leads_there

    ridden_m = np.zeros(len(vertices))
    fewest = np.full(len(vertices), np.inf)
    for vertex in np.argsort(remoteness, kind="stable"):
        if (block := block_to[vertex]) >= 0:
            ridden_m[vertex] = ridden_m[previous[vertex]] + length_m[block]
            fewest[vertex] = min(fewest[previous[vertex]], trips[block])

    work = np.where(start >= 0, work_at[start.clip(min=0)], -1)
    rides = {
        "one": work[tail],
        "other": work[head],
        "length_m": ridden_m[tail] + length_m + ridden_m[head],
        "trips": np.min([fewest[tail], trips, fewest[head]], axis=0),
    }
    return pd.DataFrame(rides)[work[tail] != work[head]]


def _work_at(works: GeoDataFrame, vertices: Ints, places: np.ndarray) -> Ints:
    """The row of the busiest block that ends at each vertex, or else of a crossing nearest to it, or else -1."""
    work_at = np.full(len(vertices), -1)
    crossings = np.flatnonzero(works["source"].isna())
    work_at[spatial.KDTree(places).query(shapely.get_coordinates(works["geom"].iloc[crossings]))[1]] = crossings

    ends = works[["source", "target", "trips"]].melt("trips", value_name="vertex", ignore_index=False).dropna()
    busiest = ends.sort_values("trips", kind="stable").drop_duplicates("vertex", keep="last")
    of_blocks = pd.Series(busiest.index, busiest["vertex"].astype(int)).reindex(vertices, fill_value=-1).to_numpy(int)
    return np.where(of_blocks >= 0, of_blocks, work_at)
