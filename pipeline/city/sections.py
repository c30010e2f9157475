"""Cuts a plan's blocks into sections, each a continuous part of one street, and cuts long works at natural places."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.cluster.hierarchy import DisjointSet

from pipeline.city.arrays import Floats, Ints
from pipeline.city.chainage import chainage

# A block's heading is taken over this much of its end.
HEADING_M = 15
# A cut leaves at least this share on either side, where it can.
LEAST_SIDE = 1 / 3


class Meeting(NamedTuple):
    """Two blocks of one phase that share a vertex, by their rows, and the turn from one into the other."""

    turn_deg: float
    one: int
    other: int


def meetings(built: GeoDataFrame) -> list[Meeting]:
    """All of them, the straightest first."""
    lines = built["geom"].to_numpy()

    def point_at(along_m: float) -> np.ndarray:
        point: np.ndarray = shapely.get_coordinates(shapely.line_interpolate_point(lines, along_m)) @ [1, 1j]
        return point

    leaving = {"source": point_at(HEADING_M) - point_at(0), "target": point_at(-HEADING_M) - point_at(np.inf)}
    legs_at = defaultdict(list)
    for end, headings in leaving.items():
        for row, place in enumerate(zip(built[end], built["phase"], strict=True)):
            legs_at[place].append((row, headings[row]))

    return sorted(
        Meeting(180 - abs(float(np.angle(heading * other_heading.conjugate(), deg=True))), one, other)
        for legs in legs_at.values()
        for (one, heading), (other, other_heading) in combinations(legs, 2)
    )


def street_sections(built: GeoDataFrame, met: list[Meeting], size: Floats) -> list[Ints]:
    """The rows of each section. `size` is each block's share of the most that a project may hold."""
    names = built["name"].to_numpy()
    joined = DisjointSet(range(len(built)))
    for _, one, other in met:
        if names[one] == names[other]:
            joined.merge(one, other)

    whole = sorted(sorted(rows) for rows in joined.subsets())
    return [part for rows in whole for part in _cut(built, np.array(rows), size)]


def _cut(built: GeoDataFrame, rows: Ints, size: Floats) -> list[Ints]:
    """Cuts near the middle, where the treatment changes or else where most riders turn, until all parts fit."""
    if size[rows].sum() <= 1 or len(rows) == 1:
        return [rows]

    along_m = chainage(built["geom"].to_numpy()[rows]).ends_m.mean(axis=1)
    rows = rows[np.argsort(along_m, kind="stable")]
    treatment = built["treatment"].to_numpy()[rows]
    share_before = size[rows].cumsum()[:-1] / size[rows].sum()
    smaller_side = np.minimum(share_before, 1 - share_before)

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
