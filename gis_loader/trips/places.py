"""Trips with coordinates as trips between places: their own points if those are few, and else the cells of a grid."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gis_loader.geometries import Geometries

MOST_PAIRS = 40_000
# Points this close are one place. If that leaves too many pairs, the smallest of the cells that will do is used.
_SAME_PLACE_M = 1
_CELLS_M = (25, 50, 75, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 1300, 1600, 2000, 3000, 5000, 10_000, 1e5, 1e9)
# More rows than any grid has, so that a cell's column times this, plus its row, is a number of its own.
_GRID_ROWS = 2**32
# Cells are numbered from 1. This is the cell of an end that is blank.
_NO_CELL = 0


class Places(NamedTuple):
    """Trips whose ends are merged into places.

    Attributes:
        trips: The `file_row`, `origin`, `destination` and `trips` of each pair, and the `rows` behind it.
        places: The `zone` and `geom` of each place.
        cell_m: The side of a cell, or 0 if the places are the trips' own points.
        mean_error_m: How far the end of the average trip lies from the middle of its cell.
        largest_error_m: The same for the farthest.
    """

    trips: pd.DataFrame
    places: GeoDataFrame
    cell_m: float
    mean_error_m: float
    largest_error_m: float


def merge_into_places(trips: pd.DataFrame, ends: NDArray[np.float64]) -> Places:
    """Merge the trips' ends until they make at most MOST_PAIRS pairs.

    Args:
        trips: The `file_row` and `trips` of each row, and perhaps its `respondent`.
        ends: The x and y of each row's origin and destination in metres, with NaN for an end that is blank.
    """
    # Each row's origin is followed by its destination.
    points = ends.reshape(-1, 2)
    is_known = np.asarray(np.isfinite(points).all(axis=1))
    points = np.where(is_known[:, None], points, 0)

    cell_m = _cell_size_m(points, is_known)
    cell_of_point = _cells(points, is_known, cell_m)
    cells, first_point = np.unique(cell_of_point, return_index=True)
    names = np.array(["", *(f"P{cell}" for cell in range(1, cell_of_point.max() + 1))], object)
    pairs = _pairs(trips, cell_of_point, names)

    def places(shapes: Geometries) -> GeoDataFrame:
        return GeoDataFrame({"zone": names[cells], "geom": shapes}, geometry="geom")[cells != _NO_CELL]

    if cell_m == _SAME_PLACE_M:
        return Places(pairs, places(shapely.points(points[first_point])), cell_m=0, mean_error_m=0, largest_error_m=0)

    corners = np.floor(points / cell_m) * cell_m
    squares = shapely.box(*corners[first_point].T, *(corners[first_point] + cell_m).T)
    moved_m = np.hypot(*(points - corners - cell_m / 2).T)[is_known]
    trips_of_point = trips["trips"].repeat(2)[is_known]
    mean_error_m = float(np.average(moved_m, weights=trips_of_point))
    return Places(pairs, places(squares), cell_m, mean_error_m, float(moved_m.max()))


def _cell_size_m(points: NDArray[np.float64], is_known: NDArray[np.bool_]) -> float:
    def leaves_few_pairs(size_m: float) -> bool:
        cell_of_point = _cells(points, is_known, size_m)
        origins, destinations = cell_of_point.reshape(-1, 2).T
        pair_numbers = origins * (cell_of_point.max() + 1) + destinations
        return len(pd.unique(pair_numbers)) <= MOST_PAIRS

    if leaves_few_pairs(_SAME_PLACE_M):
        return _SAME_PLACE_M
    return _CELLS_M[bisect_left(_CELLS_M, True, key=leaves_few_pairs)]  # noqa: FBT003


def _cells(points: NDArray[np.float64], is_known: NDArray[np.bool_], size_m: float) -> NDArray[np.int64]:
    """The cell of each point. Cells are numbered in the order in which they first come."""
    column, row = np.floor(points / size_m).astype(np.int64).T
    from_zero, _distinct = pd.factorize(column * _GRID_ROWS + row)
    return np.where(is_known, from_zero + 1, _NO_CELL)


def _pairs(trips: pd.DataFrame, cell_of_point: NDArray[np.int64], names: NDArray[np.object_]) -> pd.DataFrame:
    """The trips added up by their ends' cells. Those of different respondents stay apart."""
    origins, destinations = cell_of_point.reshape(-1, 2).T
    keys = ["origin", "destination"]
    if "respondent" in trips:
        keys.append("respondent")

    grouped = trips.assign(origin=origins, destination=destinations).groupby(keys, sort=False)
    pairs = grouped.agg(file_row=("file_row", "min"), trips=("trips", "sum"), rows=("trips", "size")).reset_index()
    return pairs.assign(origin=names[pairs["origin"]], destination=names[pairs["destination"]])
