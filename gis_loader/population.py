"""Zones from a raster of residents in each cell, such as WorldPop's or the Global Human Settlement Layer's."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray

from gis_loader.errors import InputError
from gis_loader.geometries import Geometries
from gis_loader.rasters import Numbers, Raster, cell_count, open_raster

MAX_CELLS = 25_000_000
# Files mark no data without saying so: by a value below zero, by the largest of their type, or by one past this.
_MOST_IN_A_CELL = 1e8
_LARGEST_16_BIT = (32767, 65535)
# A box's sides are curves in another coordinate system.
_POINTS_A_SIDE = 20


class Population(NamedTuple):
    """The `zones` with their `residents` and `geom`; a zone's side; and the residents that were not `wanted`."""

    zones: GeoDataFrame
    side_m: float
    left_out: float


def read_population(  # noqa: PLR0913
    path: Path,
    extent: GeoSeries,
    *,
    least_side_m: float,
    most_zones: int,
    crs: str | int | None = None,
    wanted: Callable[[Geometries], NDArray[np.bool_]] | None = None,
) -> Population:
    """The inhabited cells that touch `extent`, which is in metres, merged in squares of whole cells.

    `wanted` chooses among the outlines of the smallest squares, before they are merged any further.
    """
    with open_raster(path, crs) as raster:
        cells = _inhabited_cells(raster, extent)
        cell_m = math.sqrt(_outlines(raster, cells[:1], 1, extent)[0].area)
        cells = cells[shapely.dwithin(extent.iloc[0], _centres(raster, cells, extent), cell_m / math.sqrt(2))]

        least_step = math.ceil(round(least_side_m / cell_m, 1)) or 1
        squares = _merged(cells, least_step)
        if wanted is not None:
            chosen = squares[wanted(_outlines(raster, squares, least_step, extent))]
            corners = cells[["down", "across"]] // least_step * least_step
            is_wanted = pd.MultiIndex.from_frame(corners).isin(pd.MultiIndex.from_frame(chosen[["down", "across"]]))
        else:
            is_wanted = np.ones(len(cells), np.bool_)
        if not is_wanted.any():
            raise _uninhabited(path)

        step = least_step
        while len(squares := _merged(cells[is_wanted], step)) > most_zones:
            step = max(step + 1, int(step * math.sqrt(len(squares) / most_zones)))
        outlines = _outlines(raster, squares, step, extent)

    zones = GeoDataFrame({"residents": squares["residents"], "geom": outlines}, geometry="geom")
    return Population(zones, step * cell_m, float(cells["residents"][~is_wanted].sum()))


def _inhabited_cells(raster: Raster, extent: GeoSeries) -> pd.DataFrame:
    """The `down`, `across` and `residents` of each. Only the window around `extent` is read."""
    if raster.file.count != 1:
        raise InputError(
            f"{raster.path} has {raster.file.count} bands. Save the one with all the residents as a file of its own."
        )
    outline = extent.segmentize(extent.length.iloc[0] / (4 * _POINTS_A_SIDE))
    window = raster.window(*raster.cells_at(shapely.get_coordinates(outline), extent.crs))
    if cell_count(window) > MAX_CELLS:
        raise InputError(
            f"{raster.path} has over {MAX_CELLS:,} cells on the streets. Choose the city with [boundary], or use a "
            "raster with cells of about 100 m."
        )

    values = raster.values(window)
    down, across = np.nonzero((values > 0) & (values < _MOST_IN_A_CELL) & ~np.isin(values, _LARGEST_16_BIT))
    if not len(down):
        raise _uninhabited(raster.path)
    (top, _), (left, _) = window
    return pd.DataFrame({"down": top + down, "across": left + across, "residents": values[down, across]})


def _merged(cells: pd.DataFrame, step: int) -> pd.DataFrame:
    """Squares of `step` cells a side, each at the place of its first cell."""
    corners = [cells[axis] // step * step for axis in ("down", "across")]
    return cells["residents"].groupby(corners).sum().reset_index()


def _centres(raster: Raster, cells: pd.DataFrame, extent: GeoSeries) -> Geometries:
    points = raster.points_at(cells["across"].to_numpy() + 0.5, cells["down"].to_numpy() + 0.5, extent.crs)
    centres: Geometries = shapely.points(points)
    return centres


def _outlines(raster: Raster, squares: pd.DataFrame, step: int, extent: GeoSeries) -> Geometries:
    across: Numbers = squares[["across"]].to_numpy(float) + step * np.array([0, 0, 1, 1])
    down: Numbers = squares[["down"]].to_numpy(float) + step * np.array([0, 1, 1, 0])
    outlines: Geometries = shapely.polygons(raster.points_at(across, down, extent.crs))
    return outlines


def _uninhabited(path: Path) -> InputError:
    return InputError(f"{path} has no residents where the streets are. Check that it is the tile of this city.")
