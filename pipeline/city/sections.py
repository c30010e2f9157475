"""Cuts a plan's blocks into sections, each a continuous part of one street, and cuts long works at natural places."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.cluster.hierarchy import DisjointSet

from pipeline.city.arrays import Complexes, Floats, Ints, as_complex
from pipeline.city.chainage import chainage

# A block's heading is taken over this much of its end.
HEADING_M = 15
# A cut leaves at least this share of the section on either side, where it can.
LEAST_SIDE = 1 / 3


class Meeting(NamedTuple):
    """Two blocks of one phase that share a vertex, by their rows, and the turn from one into the other."""

    turn_deg: float
    one: int
    other: int


def meetings(built: GeoDataFrame) -> list[Meeting]:
    """Every meeting of two of the built blocks, the straightest first."""
    lines = built["geom"].to_numpy()

    def points_at(along_m: float) -> Complexes:
        """A negative distance is measured back from each line's end."""
        return as_complex(shapely.get_coordinates(shapely.line_interpolate_point(lines, along_m)))

    leaving = {
        "source": points_at(HEADING_M) - points_at(0),
        "target": points_at(-HEADING_M) - points_at(np.inf),
    }
    legs_at = defaultdict(list)
    for end, headings in leaving.items():
        for row, vertex_and_phase in enumerate(zip(built[end], built["phase"], strict=True)):
            legs_at[vertex_and_phase].append((row, headings[row]))

    return sorted(
        Meeting(_turn_deg(heading, other_heading), one, other)
        for legs in legs_at.values()
        for (one, heading), (other, other_heading) in combinations(legs, 2)
    )


def _turn_deg(heading: complex, other_heading: complex) -> float:
    """Both headings point away from the vertex, so that opposite ones make no turn."""
    return 180 - abs(float(np.angle(heading * other_heading.conjugate(), deg=True)))


def street_sections(built: GeoDataFrame, met: list[Meeting], size: Floats) -> list[Ints]:
    """Give the rows of `built` that make up each section.

    Args:
        built: The plan's blocks.
        met: Their `meetings`.
        size: Each block's share of the most that a project may hold. A section's shares add up to at most 1.

    """
    names = built["name"].to_numpy()
    joined = DisjointSet(range(len(built)))
    for _turn, one, other in met:
        if names[one] == names[other]:
            joined.merge(one, other)

    whole = sorted(sorted(rows) for rows in joined.subsets())
    return [part for rows in whole for part in _cut(built, np.array(rows), size)]


def _cut(built: GeoDataFrame, rows: Ints, size: Floats) -> list[Ints]:
    """Cut near the middle, where the treatment changes or else where most riders turn, until all parts fit."""
    if size[rows].sum() <= 1 or len(rows) == 1:
        return [rows]

    along_m = chainage(built["geom"].to_numpy()[rows]).ends_m.mean(axis=1)
    rows = rows[np.argsort(along_m, kind="stable")]
    treatment = built["treatment"].to_numpy()[rows]
    share_before = size[rows].cumsum()[:-1] / size[rows].sum()
    smaller_side = np.minimum(share_before, 1 - share_before)

    # There is a place to cut between each block and the next. The best comes last when sorted by these columns in turn.
    places = pd.DataFrame(
        {
            "even_enough": smaller_side.clip(max=LEAST_SIDE),
            "new_treatment": treatment[1:] != treatment[:-1],
            "riders_turning": np.abs(np.diff(built["trips"].to_numpy()[rows])).round(6),
            "even": smaller_side,
        }
    )
    cut = 1 + places.sort_values(list(places)).index[-1]
    return _cut(built, rows[:cut], size) + _cut(built, rows[cut:], size)
