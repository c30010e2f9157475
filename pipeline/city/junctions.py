"""The vertices at which a stressful road runs through, and the quieter blocks that meet it there."""

import cmath
import math
from collections.abc import Container, Iterable
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from sqlalchemy import Connection

from pipeline.city.arrays import Flags, as_complex
from pipeline.database.tables import read_layer

# A block's heading is taken this far from the vertex, past the small bends with which a junction is drawn.
HEADING_M = 15
# Two blocks that leave a vertex at a narrower angle are carriageways that merge, and no road that runs through.
LEAST_THROUGH_DEG = 60
# A cycle track or a slip road at a narrower angle to the road runs along it.
ALONG_DEG = 30
# Two blocks lie on opposite sides of a road if those sides face more than this angle apart.
OPPOSITE_SIDES_DEG = 90

_ROAD_LEGS = 2
_LINES = "SELECT block_id, geom FROM blocks WHERE block_id = ANY(:ids)"


class Leg(NamedTuple):
    """One end of a block. Places and directions are complex numbers, and `heading` points away from the vertex."""

    vertex: int
    block_id: int
    stress: int
    place: complex
    heading: complex
    # 1 or -1 where motor traffic only leaves the vertex or only arrives, and otherwise 0.
    traffic: int
    may_pay: bool
    is_track: bool
    roundabout: bool
    slip_road: bool


class Junction(NamedTuple):
    """A vertex with the two legs of its road, and the legs that pay to cross it."""

    road: tuple[Leg, Leg]
    quiet: list[Leg]

    @property
    def stress(self) -> int:
        """Where the road's stress changes, the worse level counts."""
        return max(leg.stress for leg in self.road)

    @property
    def place(self) -> complex:
        """Where the vertex is."""
        return self.road[0].place

    @property
    def on_roundabout(self) -> bool:
        """Whether the quiet legs are arms of a roundabout, which is joined and never crossed."""
        return any(leg.roundabout for leg in self.road)

    @property
    def flow(self) -> complex:
        """The direction of a one-way road's traffic, or 0."""
        flow = sum(leg.heading * leg.traffic for leg in self.road)
        return flow / abs(flow) if flow else 0j

    def side(self, leg: Leg) -> complex:
        """The direction straight away from the road, on this leg's side of it."""
        first, second = (road.heading for road in self.road)

        # One side of the road is the sector from its first leg anticlockwise to its second.
        sector = cmath.phase(second / first) % math.tau
        middle = first * cmath.exp(0.5j * sector)
        is_in_sector = cmath.phase(leg.heading / first) % math.tau < sector
        return middle if is_in_sector else -middle


def find_junctions(db: Connection, blocks: pd.DataFrame, road_stress: int) -> dict[int, Junction]:
    """Find, by vertex, where a road is met by a quieter block that can be ridden.

    Args:
        db: A transaction on the study's tables.
        blocks: The blocks by id, with `source`, `target` and the traits that a `Leg` has.
        road_stress: The least level of stress, from 1 to 4, at which a street counts as a road.

    """
    junctions = {}
    for vertex, at_vertex in groupby(_legs(db, blocks, road_stress), key=lambda leg: leg.vertex):
        legs = list(at_vertex)
        road = _through_road([leg for leg in legs if leg.stress >= road_stress])
        if road is None:
            continue

        junction = Junction(road, [])
        quieter = [leg for leg in legs if leg.may_pay and leg.stress < junction.stress and leg not in road]
        if all(leg.slip_road for leg in road):
            # A ramp gives way to the main road that it crosses, however fast it is.
            quieter = [leg for leg in quieter if leg.stress < road_stress]
        junction.quiet.extend(leg for leg in quieter if not _merges(leg, junction, quieter, road_stress))
        if junction.quiet:
            junctions[vertex] = junction
    return junctions


def leads_across(junctions: Iterable[Junction], inside: Container[int]) -> bool:
    """Whether two different blocks lie on opposite sides of the road, not counting those `inside` a crossing."""
    sides = [
        (leg.block_id, junction.side(leg))
        for junction in junctions
        for leg in junction.quiet
        if leg.block_id not in inside and not junction.on_roundabout
    ]
    return any(
        block != other_block and angle_deg(side, other_side) > OPPOSITE_SIDES_DEG
        for (block, side), (other_block, other_side) in combinations(sides, 2)
    )


def angle_deg(first: complex, second: complex) -> float:
    """The angle between two directions, from 0 to 180."""
    return math.degrees(abs(cmath.phase(first * second.conjugate())))


def _through_road(stressful: list[Leg]) -> tuple[Leg, Leg] | None:
    """The most stressful way through the vertex, and of several the straightest."""
    ways = [way for way in combinations(stressful, 2) if _opening_deg(way) >= LEAST_THROUGH_DEG]
    return max(ways, key=lambda way: (min(leg.stress for leg in way), _opening_deg(way)), default=None)


def _opening_deg(way: tuple[Leg, Leg]) -> float:
    return angle_deg(way[0].heading, way[1].heading)


def _merges(leg: Leg, junction: Junction, quieter: list[Leg], road_stress: int) -> bool:
    """Whether a track or a slip road only joins the road's own course, with nothing to go on to on the far side."""
    if not leg.is_track and leg.stress < road_stress:
        return False
    along = any(angle_deg(leg.heading, road.heading) < ALONG_DEG for road in junction.road)
    return along and all(junction.side(other) == junction.side(leg) for other in quieter)


def _legs(db: Connection, blocks: pd.DataFrame, road_stress: int) -> list[Leg]:
    """The legs, in order of vertex, of every vertex that has two stressful ones and a third."""
    # `outward` is 1 where the block's line leaves the vertex, and -1 where it arrives.
    starts = blocks.assign(vertex=blocks["source"], outward=1)
    finishes = blocks.assign(vertex=blocks["target"], outward=-1)
    ends = pd.concat([starts, finishes]).reset_index()
    ends = ends[_at_junction(ends, road_stress)].sort_values(["vertex", "block_id", "outward"])
    if ends.empty:
        return []

    stored = read_layer(db, _LINES, ids=ends["block_id"].unique().tolist()).set_index("block_id")
    lines = stored["geom"].loc[ends["block_id"]].to_numpy()
    length_m = shapely.length(lines)

    vertex_m = np.where(ends["outward"] > 0, 0, length_m)
    ahead_m = vertex_m + ends["outward"].to_numpy() * np.minimum(HEADING_M, length_m / 2)
    place = as_complex(shapely.get_coordinates(shapely.line_interpolate_point(lines, vertex_m)))
    ahead = as_complex(shapely.get_coordinates(shapely.line_interpolate_point(lines, ahead_m)))
    heading = np.exp(1j * np.angle(ahead - place))

    legs = ends.assign(place=place, heading=heading, traffic=ends["traffic"] * ends["outward"])
    columns = [legs[field].tolist() for field in Leg._fields]
    return list(map(Leg, *columns))


def _at_junction(ends: pd.DataFrame, road_stress: int) -> Flags:
    vertex = ends["vertex"].to_numpy()
    stressful_legs = np.bincount(vertex, ends["stress"] >= road_stress)
    is_junction = (stressful_legs >= _ROAD_LEGS) & (np.bincount(vertex) > _ROAD_LEGS)
    found: Flags = is_junction[vertex]
    return found
