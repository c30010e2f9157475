"""The ferries and piers that are of no use to a rider in the city.

Each search takes the `points` of all the ways, with the columns `way`, `run`, `node`, `x` and `y`, and the `tags` of
each way by its id. It gives the ids of the ways to leave out.
"""

from collections.abc import Callable

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

# A ferry that ends this far beyond all the streets lands in another city.
_FERRY_REACH_DEG = 0.05
_LAND = "land"
# A pier is of use only where the way round by the streets is this much longer.
_FAR_ROUND_M = 500
_DEGREE_M = 111_320
# A sparse array would take a step of no length for no step.
_LEAST_STEP_M = 0.001
_ALLOWED = {"yes", "designated", "permissive"}
_NO_WAY_ROUND = {"motorway", "motorway_link", "construction", "proposed"}

Tags = dict[str, str]


def distant_ferries(points: pd.DataFrame, tags: dict[int, Tags]) -> set[int]:
    """The ferries that leave the extract's streets behind. One to another country would outweigh the whole city."""
    afloat = _on_ways(points, tags, _is_ferry)
    land = points.loc[~afloat, ["x", "y"]]
    ends = points[afloat].groupby("run").nth([0, -1])
    places = ends[["x", "y"]]
    beyond = (places < land.min() - _FERRY_REACH_DEG) | (places > land.max() + _FERRY_REACH_DEG)
    return set(ends.loc[beyond.any(axis=1), "way"])


def dead_ends(points: pd.DataFrame, tags: dict[int, Tags]) -> set[int]:
    """The piers and ferries that are on no route between two different nodes of streets."""
    is_street = _on_ways(points, tags, _is_street)
    water = points[~is_street]
    steps = _steps(water)
    graph = nx.Graph(list(zip(steps["node"], steps["onward"], strict=True)))

    # With every landing joined to one more node, such a route is a cycle through that node.
    landings = water["node"][water["node"].isin(points["node"][is_street])]
    graph.add_edges_from((_LAND, node) for node in landings)
    on_a_route = set[int]()
    for nodes in nx.biconnected_components(graph):
        if _LAND in nodes:
            on_a_route.update(steps["way"][steps["node"].isin(nodes) & steps["onward"].isin(nodes)])
    return set(water["way"]) - on_a_route


def needless_piers(points: pd.DataFrame, tags: dict[int, Tags]) -> set[int]:
    """The piers between streets that are close anyway, unless they lead to a ferry or their tags admit bicycles."""
    water = _steps(points[~_on_ways(points, tags, _is_street)])
    graph = nx.Graph()
    graph.add_weighted_edges_from(water[["node", "onward", "length_m"]].itertuples(index=False))

    groups = []
    for nodes in nx.connected_components(graph):
        ways = set(water["way"][water["node"].isin(nodes)])
        if not any(_is_ferry(tags[way]) or tags[way].get("bicycle") in _ALLOWED for way in ways):
            groups.append((nodes, ways))
    if not groups:
        return set()

    street_nodes, streets = _open_streets(points, tags)
    needless = set[int]()
    for nodes, ways in groups:
        landings = [node for node in nodes if node in street_nodes]
        if not any(_is_short_cut(graph, start, landings, street_nodes, streets) for start in landings):
            needless |= ways
    return needless


def _is_short_cut(
    piers: "nx.Graph[float]", start: float, landings: list[float], street_nodes: pd.Index, streets: sparse.csr_array
) -> bool:
    """Whether the piers save a long way round from `start` to another landing."""
    by_pier_m = nx.single_source_dijkstra_path_length(piers, start)
    far_m = np.array([by_pier_m[landing] for landing in landings]) + _FAR_ROUND_M
    by_street_m = sparse.csgraph.dijkstra(streets, indices=street_nodes.get_loc(start), limit=far_m.max())
    return bool((by_street_m[street_nodes.get_indexer(pd.Index(landings))] > far_m).any())


def _open_streets(points: pd.DataFrame, tags: dict[int, Tags]) -> tuple[pd.Index, sparse.csr_array]:
    """The nodes of the streets that one may ride or walk, and the metres between neighbours."""
    steps = _steps(points[_on_ways(points, tags, _is_open_street)])
    numbers, nodes = pd.factorize(pd.concat([steps["node"], steps["onward"]]))
    tail, head = np.split(numbers, 2)

    # The array would add up a step that two ways share.
    once = ~pd.DataFrame({"tail": tail, "head": head}).duplicated().to_numpy()
    along = sparse.csr_array(
        (steps["length_m"].to_numpy()[once], (tail[once], head[once])), shape=(len(nodes), len(nodes))
    )
    return pd.Index(nodes), along.maximum(along.T)


def _on_ways(points: pd.DataFrame, tags: dict[int, Tags], is_wanted: Callable[[Tags], bool]) -> pd.Series:
    """Whether each point is on a way whose tags pass a test."""
    return points["way"].isin([way_id for way_id, own_tags in tags.items() if is_wanted(own_tags)])


def _is_ferry(tags: Tags) -> bool:
    return tags.get("route") == "ferry"


def _is_street(tags: Tags) -> bool:
    return "highway" in tags


def _is_open_street(tags: Tags) -> bool:
    is_closed = tags.get("highway") in _NO_WAY_ROUND or tags.get("access") in {"no", "private"}
    return _is_street(tags) and (not is_closed or tags.get("bicycle") in _ALLOWED)


def _steps(points: pd.DataFrame) -> pd.DataFrame:
    """Each point with the `onward` node of its run, and the `length_m` to it."""
    onward = points.groupby("run")[["node", "x", "y"]].shift(-1)
    east = (onward["x"] - points["x"]) * np.cos(np.radians(points["y"]))
    length_m = (_DEGREE_M * np.hypot(east, onward["y"] - points["y"])).clip(lower=_LEAST_STEP_M)

    steps = points.assign(onward=onward["node"], length_m=length_m).dropna()
    return steps[steps["node"] != steps["onward"]]
