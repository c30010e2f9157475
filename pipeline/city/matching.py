"""Finds the route over the blocks that each drawn line follows.

The SQL gives every few metres of a line the block beside it. Where those leave a break, as at a roundabout, a median
or an offset junction, it is bridged by the shortest way that keeps close to the line.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.geometries import Geometries
from pipeline.database.queries import execute, run_scripts
from pipeline.database.tables import add_rows, read_layer

# A bridge keeps within this many times `within_m` of the line, and is at most this much longer than the break.
BRIDGE_REACH, BRIDGE_DETOUR = 2.5, 1.6
# Lines whose ends come this close are continuous. A wider gap is the city's own.
TOUCHING_M = 2.0
_SAMPLES = "SELECT line, block_id, length_m, beside_a_street, geom FROM drawn_samples ORDER BY line, place"
_NEAR = """
SELECT block_id, source, target, length_m, geom FROM blocks
WHERE block_id IN (SELECT block_id FROM blocks JOIN drawn ON ST_DWithin(blocks.geom, drawn.geom, :reach_m)
    WHERE rideable)
ORDER BY block_id
"""


class Match(NamedTuple):
    """The ids of the blocks matched, and each stretch that matched none: its `metres`, and those `apart`."""

    block_ids: list[int]
    drawn_m: float
    stretches: GeoDataFrame

    @property
    def unmatched_m(self) -> float:
        """The length that matched no street."""
        return float(self.stretches["metres"].sum())

    def problems(self, kind: str) -> GeoDataFrame:
        """Rows of a table of problems."""
        middles = self.stretches.interpolate(0.5, normalized=True)
        return self.stretches[["metres"]].assign(kind=kind, geom=middles)


def match_lines(db: Connection, lines: GeoDataFrame, within_m: float, angle_deg: float) -> Match:
    """Match lines, in metres, to the blocks that can be ridden. A line on a median takes one carriageway."""
    return _match(db, lines["geom"].to_numpy(), within_m, angle_deg, both_carriageways=False)


def match_whole_streets(db: Connection, lines: GeoDataFrame, within_m: float, angle_deg: float) -> Match:
    """Match lines so that one on a median takes both carriageways."""
    drawn = lines["geom"].to_numpy()
    left = _match(db, drawn, within_m, angle_deg, both_carriageways=True)
    right = _match(db, shapely.reverse(drawn), within_m, angle_deg, both_carriageways=True)
    return left._replace(block_ids=sorted({*left.block_ids, *right.block_ids}))


def _match(db: Connection, lines: Geometries, within_m: float, angle_deg: float, *, both_carriageways: bool) -> Match:
    parts = shapely.get_parts(lines)
    parts = parts[shapely.length(parts) > 0]
    execute(db, "CREATE TEMP TABLE drawn ON COMMIT DROP AS SELECT feature AS line, geom FROM places LIMIT 0")
    add_rows(db, "drawn", pd.DataFrame({"line": np.arange(len(parts)), "geom": parts}))
    run_scripts(
        db, "costs/match_lines.sql", within_m=within_m, angle_deg=angle_deg, both_carriageways=both_carriageways
    )
    samples, reach_m = read_layer(db, _SAMPLES), BRIDGE_REACH * within_m
    near = read_layer(db, _NEAR, reach_m=reach_m).set_index("block_id")
    execute(db, "DROP TABLE drawn, drawn_near, drawn_samples")

    block, segments = samples["block_id"].fillna(-1).to_numpy(np.int64), samples["geom"].to_numpy()
    matched, covered = set(block[block >= 0].tolist()), block >= 0
    for one, other, between in _breaks(samples["line"].to_numpy(), block, parts, segments):
        if (bridge := _bridge(near, matched, (block[one], block[other]), segments[between], reach_m)) is not None:
            matched.update(bridge)
            covered[between] = True
    left = samples[~covered]
    run = (covered | (np.diff(samples["line"], prepend=-1) != 0)).cumsum()[~covered]
    stretches = [
        (part["length_m"].sum(), part["length_m"][~part["beside_a_street"]].sum(), _joined(part["geom"].to_numpy()))
        for _, part in left.groupby(run)
    ]
    found = GeoDataFrame(pd.DataFrame(stretches, columns=["metres", "apart", "geom"]), geometry="geom", crs=samples.crs)
    return Match(sorted(matched), float(samples["length_m"].sum()), found)


def _joined(segments: Geometries) -> shapely.Geometry:
    points = shapely.get_coordinates(segments)
    return shapely.LineString(np.r_[points[::2], points[-1:]])


def _breaks(
    line: np.ndarray, block: np.ndarray, parts: Geometries, segments: Geometries
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Two samples whose blocks should meet, on one line or across a touch, and all from the one to the other."""
    placed = np.flatnonzero(block >= 0)
    for one, other in pairwise(placed.tolist()):
        if line[one] == line[other] and block[one] != block[other]:
            yield one, other, np.arange(one, other + 1)
    first, last = (
        np.searchsorted(line, np.arange(len(parts))),
        np.searchsorted(line, np.arange(len(parts)), "right") - 1,
    )
    ends = np.r_[first, last]
    tips = np.r_[shapely.get_point(parts, 0), shapely.get_point(parts, -1)]

    def to_block(sample: int) -> np.ndarray:
        """The samples up to the nearest of the same line that has a block."""
        own = placed[line[placed] == line[sample]]
        nearest = own[np.abs(own - sample).argmin()] if len(own) else None
        return (
            own if nearest is None else np.linspace(sample, nearest, abs(nearest - sample) + 1).round().astype(np.int64)
        )

    for tip, touched in shapely.STRtree(segments).query(tips, "dwithin", TOUCHING_M).T if len(segments) else ():
        if line[ends[tip]] != line[touched] and len(way := to_block(ends[tip])) and len(onward := to_block(touched)):
            yield way[-1], onward[-1], np.r_[way, onward]


def _bridge(
    near: GeoDataFrame, matched: set[int], blocks: tuple[int, int], course: Geometries, reach_m: float
) -> list[int] | None:
    """The blocks that join two others along a course, or None if no street keeps close to it."""
    one, other = ({near["source"][block], near["target"][block]} for block in blocks)
    course_m = shapely.length(course).sum()
    if one & other:
        return [] if course_m <= 2 * reach_m else None
    line = shapely.multilinestrings(course)
    close = near.iloc[near.sindex.query(line, "dwithin", distance=reach_m)]
    middles = shapely.line_interpolate_point(close["geom"].to_numpy(), 0.5, normalized=True)
    graph = nx.MultiGraph()
    for row, away_m in zip(close.itertuples(), shapely.distance(middles, line), strict=True):
        new_m = 0 if row.Index in matched else row.length_m
        if away_m <= 2 * reach_m or not new_m:
            graph.add_edge(row.source, row.target, row.Index, new_m=new_m, cost=1e-3 + new_m * (1 + away_m / reach_m))
    costs, paths = nx.multi_source_dijkstra(graph, one, weight="cost")
    if not (reached := other & costs.keys()):
        return None
    steps = [
        min(graph[a][b].items(), key=lambda edge: edge[1]["cost"])
        for a, b in pairwise(paths[min(reached, key=costs.__getitem__)])
    ]
    ridden = close["geom"][[*blocks, *(block for block, _ in steps)]].union_all()
    follows = shapely.distance(course, ridden).max() <= reach_m
    short = sum(edge["new_m"] for _, edge in steps) <= BRIDGE_DETOUR * course_m + 2 * reach_m
    return [block for block, _ in steps] if follows and short else None
