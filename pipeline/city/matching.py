"""Finds the route over the blocks that each drawn line follows.

The SQL gives every few metres of a line the block beside it. Where those leave a break, as at a roundabout, a median
or an offset junction, it is filled by the shortest way that keeps close to the line.
"""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.geometries import Geometries
from pipeline.city.arrays import Flags, Ints
from pipeline.database.queries import execute, run_scripts
from pipeline.database.tables import add_rows, read_layer

# The way that fills a break keeps within this many times `within_m` of the line.
FILLING_REACH = 2.5
# It is at most this many times as long as the break.
FILLING_DETOUR = 1.6
# Lines whose ends come this close are continuous. A wider gap is the city's own.
TOUCHING_M = 2.0

_NO_BLOCK = -1
# Every block costs at least this, so that of two ways over blocks already matched the one with fewer is taken.
_LEAST_COST = 1e-3
_SAMPLES = "SELECT line, block_id, length_m, beside_a_street, geom FROM drawn_samples ORDER BY line, place"
_NEAR = """
SELECT block_id, source, target, length_m, geom FROM blocks
WHERE block_id IN (SELECT block_id FROM blocks JOIN drawn ON ST_DWithin(blocks.geom, drawn.geom, :reach_m)
    WHERE rideable)
ORDER BY block_id
"""


class Match(NamedTuple):
    """The ids of the blocks matched, the length of the drawn lines, and each stretch of them that matched no block.

    A stretch has its length in `metres`, and in `apart` the metres of it that have no street beside them.
    """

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
    """Match lines to the blocks that can be ridden. A line on a median takes one carriageway.

    Args:
        db: A transaction on the study's tables.
        lines: The drawn lines, in metres, in a column `geom`.
        within_m: The greatest distance from a line to its block, in metres.
        angle_deg: The greatest angle between the two, in degrees.

    """
    return _match(db, lines["geom"].to_numpy(), within_m, angle_deg, both_carriageways=False)


def match_whole_streets(db: Connection, lines: GeoDataFrame, within_m: float, angle_deg: float) -> Match:
    """Match lines as `match_lines` does, except that one on a median takes both carriageways."""
    drawn = lines["geom"].to_numpy()
    left = _match(db, drawn, within_m, angle_deg, both_carriageways=True)
    right = _match(db, shapely.reverse(drawn), within_m, angle_deg, both_carriageways=True)
    return left._replace(block_ids=sorted({*left.block_ids, *right.block_ids}))


def _match(db: Connection, lines: Geometries, within_m: float, angle_deg: float, *, both_carriageways: bool) -> Match:
    parts = shapely.get_parts(lines)
    parts = parts[shapely.length(parts) > 0]
    reach_m = FILLING_REACH * within_m

    execute(db, "CREATE TEMP TABLE drawn ON COMMIT DROP AS SELECT feature AS line, geom FROM places LIMIT 0")
    add_rows(db, "drawn", pd.DataFrame({"line": np.arange(len(parts)), "geom": parts}))
    run_scripts(
        db, "costs/match_lines.sql", within_m=within_m, angle_deg=angle_deg, both_carriageways=both_carriageways
    )
    samples = read_layer(db, _SAMPLES)
    near = read_layer(db, _NEAR, reach_m=reach_m).set_index("block_id")
    execute(db, "DROP TABLE drawn, drawn_near, drawn_samples")

    line = samples["line"].to_numpy()
    block = samples["block_id"].fillna(_NO_BLOCK).to_numpy(np.int64)
    segments = samples["geom"].to_numpy()
    is_covered = block != _NO_BLOCK
    matched = set(block[is_covered].tolist())

    for gap in chain(_breaks_within_lines(line, block), _breaks_between_lines(line, block, parts, segments)):
        filling = _filling(near, matched, (block[gap.before], block[gap.after]), segments[gap.samples], reach_m)
        if filling is not None:
            matched.update(filling)
            is_covered[gap.samples] = True

    return Match(sorted(matched), float(samples["length_m"].sum()), _unmatched_stretches(samples, is_covered))


def _unmatched_stretches(samples: GeoDataFrame, is_covered: Flags) -> GeoDataFrame:
    """Each run of samples on one line that no block covers."""
    starts_a_line = np.diff(samples["line"], prepend=-1) != 0
    run = (is_covered | starts_a_line).cumsum()

    rows = []
    for _run, stretch in samples[~is_covered].groupby(run[~is_covered]):
        length_m = stretch["length_m"]
        apart_m = length_m[~stretch["beside_a_street"]]
        rows.append((length_m.sum(), apart_m.sum(), _joined(stretch["geom"].to_numpy())))
    return GeoDataFrame(pd.DataFrame(rows, columns=["metres", "apart", "geom"]), geometry="geom", crs=samples.crs)


def _joined(segments: Geometries) -> shapely.Geometry:
    """One line from straight segments that follow each other."""
    points = shapely.get_coordinates(segments)
    starts = points[::2]
    return shapely.LineString(np.r_[starts, points[-1:]])


class _Break(NamedTuple):
    """Two samples whose blocks should meet, and all the samples from the one to the other."""

    before: int
    after: int
    samples: Ints


def _breaks_within_lines(line: Ints, block: Ints) -> Iterator[_Break]:
    """The places where a line goes on from one block to another."""
    placed = np.flatnonzero(block != _NO_BLOCK)
    for before, after in pairwise(placed.tolist()):
        if line[before] == line[after] and block[before] != block[after]:
            yield _Break(before, after, np.arange(before, after + 1))


def _breaks_between_lines(line: Ints, block: Ints, parts: Geometries, segments: Geometries) -> Iterator[_Break]:
    """The places where the end of one line touches another line."""
    if not len(segments):
        return

    placed = np.flatnonzero(block != _NO_BLOCK)
    first_samples = np.searchsorted(line, np.arange(len(parts)))
    last_samples = np.searchsorted(line, np.arange(len(parts)), "right") - 1
    end_samples = np.r_[first_samples, last_samples]
    tips = np.r_[shapely.get_point(parts, 0), shapely.get_point(parts, -1)]

    def samples_to_a_block(sample: int) -> Ints:
        """The samples from this one to the nearest on its line that has a block. There are none if no sample has."""
        on_the_line = placed[line[placed] == line[sample]]
        if not len(on_the_line):
            return np.zeros(0, np.int64)
        nearest = on_the_line[np.abs(on_the_line - sample).argmin()]
        step = 1 if nearest >= sample else -1
        return np.arange(sample, nearest + step, step)

    for tip, touched in shapely.STRtree(segments).query(tips, "dwithin", TOUCHING_M).T:
        end = end_samples[tip]
        if line[end] == line[touched]:
            continue

        backward = samples_to_a_block(end)
        onward = samples_to_a_block(touched)
        if len(backward) and len(onward):
            yield _Break(backward[-1], onward[-1], np.r_[backward, onward])


def _filling(
    near: GeoDataFrame, matched: set[int], blocks: tuple[int, int], course: Geometries, reach_m: float
) -> list[int] | None:
    """The blocks that join two others along the course of a break, or None if no street keeps close to it."""
    starts, finishes = ({near["source"][block], near["target"][block]} for block in blocks)
    course_m = shapely.length(course).sum()
    if starts & finishes:
        return [] if course_m <= 2 * reach_m else None

    line = shapely.multilinestrings(course)
    close = near.iloc[near.sindex.query(line, "dwithin", distance=reach_m)]
    graph = _graph_along(line, close, matched, reach_m)
    costs, paths = nx.multi_source_dijkstra(graph, starts, weight="cost")
    reached = finishes & costs.keys()
    if not reached:
        return None

    filling = []
    new_m = 0.0
    for vertex, next_vertex in pairwise(paths[min(reached, key=costs.__getitem__)]):
        block, edge = min(graph[vertex][next_vertex].items(), key=lambda parallel: parallel[1]["cost"])
        filling.append(block)
        new_m += edge["new_m"]

    ridden = close["geom"][[*blocks, *filling]].union_all()
    keeps_close = shapely.distance(course, ridden).max() <= reach_m
    is_short = new_m <= FILLING_DETOUR * course_m + 2 * reach_m
    return filling if keeps_close and is_short else None


def _graph_along(line: shapely.Geometry, close: GeoDataFrame, matched: set[int], reach_m: float) -> nx.MultiGraph:
    """A graph in which matched blocks are nearly free, and the others cost more the farther they are from the line."""
    middles = shapely.line_interpolate_point(close["geom"].to_numpy(), 0.5, normalized=True)

    graph = nx.MultiGraph()
    for block, away_m in zip(close.itertuples(), shapely.distance(middles, line), strict=True):
        new_m = 0 if block.Index in matched else block.length_m
        if away_m <= 2 * reach_m or not new_m:
            cost = _LEAST_COST + new_m * (1 + away_m / reach_m)
            graph.add_edge(block.source, block.target, block.Index, new_m=new_m, cost=cost)
    return graph
