"""The streets, squares, piers and ferries of an extract, as a layer."""

from array import array
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gis_loader.errors import InputError
from gis_loader.files import MAX_FEATURES
from gis_loader.layers import GEOMETRY, Layer
from gis_loader.osm.extract import Bounds, Extract, Node, far_from, open_extract
from gis_loader.osm.ferries_and_piers import dead_ends, distant_ferries, needless_piers
from gis_loader.osm.nodes import NODES, tagged_nodes
from gis_loader.osm.quiet_routes import CALMED, ROUTE, calmed_ways, ways_on_cycle_routes
from gis_loader.osm.squares import square_outlines
from gis_loader.osm.tags import TAGS
from translation import _, number

# About a millimetre.
_NUDGE_DEG = 1e-8
_OF_NO_USE = (
    ("distant_ferry", distant_ferries),
    ("dead_end_pier_or_ferry", dead_ends),
    ("pier_beside_streets", needless_piers),
)

Tags = dict[str, str]


class _Streets:
    """The tags of each street, by its way's id, and its runs of nodes in flat arrays, which take little memory."""

    def __init__(self) -> None:
        self.tags: dict[int, Tags] = {}
        self._nodes = array("d")
        self._run_sizes = array("q")
        self._run_ways = array("q")

    def add(self, way_id: int, tags: Tags, runs: list[list[Node]]) -> None:
        self.tags[way_id] = tags
        for run in runs:
            self._nodes.extend(field for node in run for field in node)
            self._run_sizes.append(len(run))
            self._run_ways.append(way_id)

    def points(self) -> pd.DataFrame:
        """Every point of every run: its `node`, `x`, `y`, `run` and `way`."""
        points = pd.DataFrame(np.array(self._nodes).reshape(-1, 3), columns=["node", "x", "y"])
        points["run"] = np.repeat(np.arange(len(self._run_sizes)), self._run_sizes)
        points["way"] = np.repeat(self._run_ways, self._run_sizes)
        return points


def read_ways(path: Path, bounds: Bounds | None = None) -> tuple[Layer, Counter[str]]:
    """The ways near `bounds` in order of id, each with its tags in `TAGS`; and how many were left out, by reason.

    Two lines have a point in common exactly where their ways share a node. A way's barriers and signals are among its
    tags, under `NODES`, and so are `ROUTE` and `CALMED`.
    """
    with open_extract(path) as extract:
        streets, left_out = _streets_near(extract, bounds)
        if not any("highway" in tags for tags in streets.tags.values()):
            raise _no_streets(path, has_some_outside=left_out["outside_boundary"] > 0)

        points = streets.points()
        for reason, find in _OF_NO_USE:
            useless = find(points, streets.tags)
            if useless:
                left_out[reason] = len(useless)
                points = points[~points["way"].isin(useless)]
        _add_tags_of_nodes_and_routes(extract, points, streets.tags)
    return Layer(path, _features(points, streets.tags)), left_out


def _no_streets(path: Path, *, has_some_outside: bool) -> InputError:
    if has_some_outside:
        message = _(
            "{path} has no way with a `highway` tag and its nodes within [boundary]. "
            "Get an extract of the city's streets."
        )
    else:
        message = _("{path} has no way with a `highway` tag and its nodes. Get an extract of the city's streets.")
    return InputError(message.format(path=path))


def _streets_near(extract: Extract, bounds: Bounds | None) -> tuple[_Streets, Counter[str]]:
    streets = _Streets()
    left_out = Counter[str]()
    for way, tags in _ways_to_travel(extract):
        if way.id in streets.tags:
            continue
        if far_from(way, bounds):
            left_out["outside_boundary"] += 1
            continue

        runs = extract.runs(way)
        if runs:
            streets.add(way.id, tags, runs)
        else:
            left_out["nodes_missing"] += 1

        if len(streets.tags) > MAX_FEATURES:
            message = _("{path} has over {limit} streets. Choose the city with [boundary].")
            raise InputError(message.format(path=extract.path, limit=number(MAX_FEATURES)))
    return streets, left_out


def _ways_to_travel(extract: Extract) -> Iterator[tuple[Any, Tags]]:
    """Each way with the tags that count for it. A square's outline comes last, since it may be a street itself."""
    for way in extract.ways(osmium.filter.KeyFilter("highway", "route", "man_made")):
        tags = way.tags
        if "highway" in tags or tags.get("route") == "ferry" or tags.get("man_made") == "pier":
            yield way, dict(tags) | {"osm_id": str(way.id)}
    yield from square_outlines(extract)


def _add_tags_of_nodes_and_routes(extract: Extract, points: pd.DataFrame, tags: dict[int, Tags]) -> None:
    for way_id, nodes in tagged_nodes(extract, points).items():
        tags[way_id][NODES] = nodes
    for way_id in ways_on_cycle_routes(extract) & tags.keys():
        tags[way_id][ROUTE] = "bicycle"
    for way_id in calmed_ways(extract, points):
        tags[way_id][CALMED] = "yes"


def _features(points: pd.DataFrame, tags: dict[int, Tags]) -> GeoDataFrame:
    """One multi-line for each way, of all its runs."""
    _runs, first_point_of_run, run_of_point = np.unique(points["run"], return_index=True, return_inverse=True)
    lines = shapely.linestrings(_told_apart(points), indices=run_of_point)

    ids, way_of_run = np.unique(points["way"].to_numpy()[first_point_of_run], return_inverse=True)
    by_way = np.argsort(way_of_run, kind="stable")
    columns = {
        TAGS: [tags[way_id] for way_id in ids.tolist()],
        GEOMETRY: shapely.multilinestrings(lines[by_way], indices=way_of_run[by_way]),
    }
    return GeoDataFrame(columns, range(1, len(ids) + 1), geometry=GEOMETRY, crs="EPSG:4326")


def _told_apart(points: pd.DataFrame) -> pd.DataFrame:
    """Different nodes on one spot, as on a bridge and under it, are moved a hair apart."""
    rank_on_spot = points.groupby(["x", "y"])["node"].rank(method="dense") - 1
    return points.assign(y=points["y"] + _NUDGE_DEG * rank_on_spot)[["x", "y"]]
