"""The ferries and piers that are of no use to a rider in the city."""

import networkx as nx
import pandas as pd

# A ferry that ends this far beyond all the streets lands in another city.
_FERRY_REACH_DEG = 0.05
_LAND = "land"

Tags = dict[str, str]


def distant_ferries(points: pd.DataFrame, tags: dict[int, Tags]) -> set[int]:
    """The ferries that leave the extract's streets behind. One to another country would outweigh the whole city."""
    afloat = points["way"].isin([way_id for way_id, found in tags.items() if found.get("route") == "ferry"])
    land = points.loc[~afloat, ["x", "y"]]
    ends = points[afloat].groupby("run").nth([0, -1])
    places = ends[["x", "y"]]
    beyond = (places < land.min() - _FERRY_REACH_DEG) | (places > land.max() + _FERRY_REACH_DEG)
    return set(ends.loc[beyond.any(axis=1), "way"])


def dead_ends(points: pd.DataFrame, tags: dict[int, Tags]) -> set[int]:
    """The piers and ferries that are on no route between two different nodes of streets."""
    is_street = points["way"].isin([way_id for way_id, found in tags.items() if "highway" in found])
    water = points[~is_street]
    steps = water.assign(onward=water.groupby("run")["node"].shift(-1)).dropna()
    steps = steps[steps["node"] != steps["onward"]]
    graph = nx.Graph(list(zip(steps["node"], steps["onward"], strict=True)))

    # With every landing joined to one more node, such a route is a cycle through that node.
    landings = water["node"][water["node"].isin(points["node"][is_street])]
    graph.add_edges_from((_LAND, node) for node in landings)
    linking = set[int]()
    for nodes in nx.biconnected_components(graph):
        if _LAND in nodes:
            linking.update(steps["way"][steps["node"].isin(nodes) & steps["onward"].isin(nodes)])
    return set(water["way"]) - linking
