"""The ways of an extract that have a `highway` tag, as a layer."""

from array import array
from collections import Counter
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gis_loader.errors import InputError
from gis_loader.files import MAX_FEATURES
from gis_loader.layers import GEOMETRY, Layer
from gis_loader.osm.extract import Bounds, far_from, open_extract
from gis_loader.osm.tags import TAGS

# About a millimetre.
_NUDGE_DEG = 1e-8


def read_ways(path: Path, bounds: Bounds | None = None) -> tuple[Layer, Counter[str]]:
    """The ways near `bounds` in order of id, each with its tags in `TAGS`; and how many were left out, by reason.

    Two lines have a point in common exactly where their ways share a node.
    """
    tags: dict[int, dict[str, str]] = {}
    nodes, run_sizes, run_ways, left_out = array("d"), array("q"), array("q"), Counter[str]()
    with open_extract(path) as extract:
        for way in extract.ways(osmium.filter.KeyFilter("highway")):
            if way.id in tags or way.deleted:
                continue
            if far_from(way, bounds):
                left_out["outside_boundary"] += 1
            elif runs := extract.runs(way):
                tags[way.id] = dict(way.tags) | {"osm_id": str(way.id)}
                for run in runs:
                    nodes.extend(number for node in run for number in node)
                    run_sizes.append(len(run))
                    run_ways.append(way.id)
            else:
                left_out["nodes_missing"] += 1
            if len(tags) > MAX_FEATURES:
                raise InputError(f"{path} has over {MAX_FEATURES:,} streets. Choose the city with [boundary].")
    if not tags:
        within = " within [boundary]" if left_out["outside_boundary"] else ""
        raise InputError(
            f"{path} has no way with a `highway` tag and its nodes{within}. Get an extract of the city's streets."
        )
    ids, owner = np.unique(run_ways, return_inverse=True)
    points = _told_apart(pd.DataFrame(np.reshape(nodes, (-1, 3)), columns=["node", "x", "y"]))
    lines = shapely.linestrings(points, indices=np.repeat(np.arange(len(run_sizes)), run_sizes))
    order = np.argsort(owner, kind="stable")
    columns = {
        TAGS: [tags[number] for number in ids.tolist()],
        GEOMETRY: shapely.multilinestrings(lines[order], indices=owner[order]),
    }
    return Layer(path, GeoDataFrame(columns, range(1, len(ids) + 1), geometry=GEOMETRY, crs="EPSG:4326")), left_out


def _told_apart(points: pd.DataFrame) -> pd.DataFrame:
    """Different nodes on one spot, as on a bridge and under it, are moved a hair apart."""
    twin = points.groupby(["x", "y"])["node"].rank(method="dense") - 1
    return points.assign(y=points["y"] + _NUDGE_DEG * twin)[["x", "y"]]
