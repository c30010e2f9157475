"""Trips with coordinates as trips between places: their own points if those are few, and else the cells of a grid."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

MOST_PAIRS = 40_000
# Each size is tried in turn. The first only rounds.
_CELLS_M = (1, 25, 50, 75, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 1300, 1600, 2000, 3000, 5000, 10_000, 1e5, 1e9)


class Places(NamedTuple):
    """Trips between the `zone`s of `places`, with the `rows` behind each; and how far merging moved their ends."""

    trips: pd.DataFrame
    places: GeoDataFrame
    cell_m: float
    mean_error_m: float
    largest_error_m: float


def merge_into_places(trips: pd.DataFrame, ends: NDArray[np.float64]) -> Places:
    """`ends` has each row's origin and destination in metres, with NaN for one that is blank."""
    points = ends.reshape(-1, 2)
    known = np.asarray(np.isfinite(points).all(axis=1))
    points = np.where(known[:, None], points, 0)

    def cells_of(size_m: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        cell = pd.factorize(np.floor(points / size_m).astype(np.int64) @ [2**32, 1])[0]
        cell = np.where(known, cell + 1, 0)
        return cell, cell[::2] * (cell.max() + 1) + cell[1::2]

    def fits(size_m: float) -> bool:
        return len(pd.unique(cells_of(size_m)[1])) <= MOST_PAIRS

    cell_m = _CELLS_M[0] if fits(_CELLS_M[0]) else _CELLS_M[bisect_left(_CELLS_M, True, 1, key=fits)]  # noqa: FBT003
    cell = cells_of(cell_m)[0]
    numbers, first = np.unique(cell, return_index=True)
    corner = np.floor(points / cell_m) * cell_m
    if merged := cell_m > _CELLS_M[0]:
        shapes = shapely.box(*corner[first].T, *(corner[first] + cell_m).T)
    else:
        shapes = shapely.points(points[first])
    names = np.array(["", *(f"P{number}" for number in range(1, cell.max() + 1))], object)
    places = GeoDataFrame({"zone": names[numbers], "geom": shapes}, geometry="geom")[numbers > 0]

    keys = ["origin", "destination", *(["respondent"] if "respondent" in trips else [])]
    grouped = trips.assign(origin=cell[::2], destination=cell[1::2]).groupby(keys, sort=False)
    table = grouped.agg(file_row=("file_row", "min"), trips=("trips", "sum"), rows=("trips", "size")).reset_index()
    table = table.assign(origin=names[table["origin"]], destination=names[table["destination"]])
    if not merged:
        return Places(table, places, 0, 0, 0)
    moved_m = np.hypot(*(points - corner - cell_m / 2).T)[known]
    return Places(
        table, places, cell_m, float(np.average(moved_m, weights=trips["trips"].repeat(2)[known])), float(moved_m.max())
    )
