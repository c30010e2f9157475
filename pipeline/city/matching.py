"""Finds the blocks under lines that were drawn apart from the streets."""

from typing import NamedTuple

from geopandas import GeoDataFrame
from sqlalchemy import Connection

from pipeline.database.queries import execute, run_scripts, value
from pipeline.database.tables import add_rows, read_layer

_UNMATCHED = """
SELECT sum(length_m) AS metres, ST_PointOnSurface(ST_Collect(point)) AS geom
FROM (SELECT *, ST_ClusterDBSCAN(point, 11, 1) OVER () AS stretch FROM drawn_samples WHERE block_id IS NULL)
    AS left_over
GROUP BY stretch
"""


class Match(NamedTuple):
    """The ids of the blocks matched, and each stretch that matched none, as its `metres` and a point on it."""

    block_ids: list[int]
    drawn_m: float
    unmatched: GeoDataFrame

    @property
    def unmatched_m(self) -> float:
        """The length that matched no street."""
        return float(self.unmatched["metres"].sum())


def match_lines(db: Connection, lines: GeoDataFrame, within_m: float, angle_deg: float) -> Match:
    """Match lines, in metres, to the blocks that can be ridden."""
    execute(db, "CREATE TEMP TABLE drawn ON COMMIT DROP AS SELECT geom FROM existing_cycleways LIMIT 0")
    add_rows(db, "drawn", lines[["geom"]])
    run_scripts(db, "costs/match_lines.sql", within_m=within_m, angle_deg=angle_deg)
    match = Match(
        list(execute(db, "SELECT DISTINCT block_id FROM drawn_samples WHERE block_id IS NOT NULL").scalars()),
        value(db, "SELECT coalesce(sum(length_m), 0) FROM drawn_samples"),
        read_layer(db, _UNMATCHED),
    )
    execute(db, "DROP TABLE drawn, drawn_samples")
    return match
