"""Where a drawn point joins the streets: at a vertex if one is near, or else by cutting a block."""

from typing import NamedTuple

import shapely
from sqlalchemy import Connection

from pipeline.database.queries import execute, run_scripts, script, value

# A cut nearer than this to the end of a block would leave a sliver.
NEAR_VERTEX_M = 5.0


class Landing(NamedTuple):
    """A place `at_m` along a block. `vertex` is None where the block has yet to be cut."""

    block_id: int
    at_m: float
    vertex: int | None
    point: shapely.Point

    def is_at(self, other: "Landing") -> bool:
        """Whether the two would share a vertex."""
        if self.vertex is not None and self.vertex == other.vertex:
            return True
        return self.block_id == other.block_id and abs(self.at_m - other.at_m) <= NEAR_VERTEX_M


def find_landing(db: Connection, point: shapely.Point, within_m: float, ferries: list[int]) -> Landing | None:
    """Find the nearest place on a street that can be ridden, on the ground if any is in reach. Nothing is changed.

    Args:
        db: A transaction on the study's tables.
        point: The drawn point, in metres.
        within_m: How far from the point to look, in metres.
        ferries: The ids of the streets that are ferries, which are passed over.

    """
    query = script("new_links/landing.sql").replace(":'ferries'", ":ferries")
    block = execute(db, query, x=point.x, y=point.y, within_m=within_m, ferries=ferries).first()
    if block is None:
        return None

    line = shapely.from_wkb(block.geom)
    at_m = line.project(point)
    if min(at_m, line.length - at_m) > NEAR_VERTEX_M:
        return Landing(block.block_id, at_m, None, line.interpolate(at_m))
    if at_m < line.length / 2:
        return Landing(block.block_id, 0.0, block.source, shapely.get_point(line, 0))
    return Landing(block.block_id, line.length, block.target, shapely.get_point(line, -1))


def vertex_at(db: Connection, landing: Landing) -> int:
    """The landing's vertex, which is made if need be. Other landings on its block must then be found anew."""
    if landing.vertex is not None:
        return landing.vertex

    vertex = int(value(db, "SELECT max(vertex_id) + 1 FROM vertices"))
    run_scripts(db, "new_links/cut.sql", block=landing.block_id, at_m=landing.at_m, vertex=vertex)
    return vertex
