"""The barriers and signals on the nodes of ways."""

import json
from collections import defaultdict

import osmium
import pandas as pd
from osmium.osm import NODE

from gis_loader.osm.extract import Extract

# The tag under which a way carries them: a JSON list of each node's tags, with its `lon` and `lat`.
NODES = "ciclovias:nodes"
_TELLING_KEYS = ("barrier", "crossing", "crossing:signals", "crossing_ref")
_KEPT_KEYS = (*_TELLING_KEYS, "highway", "locked", "access", "vehicle", "bicycle", "foot")


def tagged_nodes(extract: Extract, points: pd.DataFrame) -> dict[int, str]:
    """The value of `NODES` for each way that has any. `points` has the columns `way`, `node`, `x` and `y`."""
    on_ways = set(points["node"].tolist())
    tags_of: dict[int, dict[str, str]] = {}
    for node in extract.objects(NODE, osmium.filter.KeyFilter("highway", *_TELLING_KEYS)):
        if node.id not in on_ways:
            continue
        tags = {key: node.tags[key] for key in _KEPT_KEYS if node.tags.get(key)}
        if tags.get("highway") == "traffic_signals" or tags.keys() & _TELLING_KEYS:
            tags_of[node.id] = tags

    by_way = defaultdict(list)
    tagged = points.loc[points["node"].isin(list(tags_of)), ["way", "node", "x", "y"]].drop_duplicates()
    for way_id, node_id, lon, lat in tagged.itertuples(index=False):
        by_way[way_id].append(tags_of[node_id] | {"lon": lon, "lat": lat})
    return {way_id: json.dumps(nodes) for way_id, nodes in by_way.items()}
