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
from translation import _, number

MAX_CELLS = 25_000_000
# Files mark no data without saying so: by a value below zero, by the largest of their type, or by one past this.
_MOST_IN_A_CELL = 1e8
_LARGEST_16_BIT = (32767, 65535)
# A box's sides are curves in another coordinate system.
_POINTS_A_SIDE = 20


class Population(NamedTuple):
    """Square zones with the columns `residents` and `geom`. `left_out` counts the residents that were not wanted."""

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
    """The inhabited cells of a city, merged in squares of whole cells.

    Args:
        path: The raster.
        extent: The city's area, as one geometry in a system in metres.
        least_side_m: The side of the smallest squares.
        most_zones: The squares are made larger until there are no more than this many.
        crs: The raster's coordinate system. Default: its own.
        wanted: Says which outlines of the smallest squares to keep, before they are merged. Default: all.
    """
    with open_raster(path, crs) as raster:
        cells = _inhabited_cells(raster, extent)
        cell_m = math.sqrt(_outlines(raster, cells[:1], 1, extent)[0].area)
        half_diagonal_m = cell_m / math.sqrt(2)
        cells = cells[shapely.dwithin(extent.iloc[0], _centres(raster, cells, extent), half_diagonal_m)]

        # A step is the side of a square, in cells.
        least_step = math.ceil(round(least_side_m / cell_m, 1)) or 1
        is_wanted = np.ones(len(cells), np.bool_)
        if wanted is not None:
            smallest = _merged(cells, least_step)
            chosen = smallest[wanted(_outlines(raster, smallest, least_step, extent))]
            is_wanted = _are_within(cells, chosen, least_step)
        if not is_wanted.any():
            raise _uninhabited(path)

        squares, step = _few_squares(cells[is_wanted], least_step, most_zones)
        outlines = _outlines(raster, squares, step, extent)

    zones = GeoDataFrame({"residents": squares["residents"], "geom": outlines}, geometry="geom")
    return Population(zones, step * cell_m, float(cells["residents"][~is_wanted].sum()))


def _are_within(cells: pd.DataFrame, squares: pd.DataFrame, step: int) -> NDArray[np.bool_]:
    """Whether each cell lies in one of the squares."""
    corners = pd.MultiIndex.from_frame(cells[["down", "across"]] // step * step)
    return np.asarray(corners.isin(pd.MultiIndex.from_frame(squares[["down", "across"]])))


def _few_squares(cells: pd.DataFrame, step: int, most: int) -> tuple[pd.DataFrame, int]:
    """The cells merged into at most so many squares, and the step that it took."""
    squares = _merged(cells, step)
    while len(squares) > most:
        step = max(step + 1, int(step * math.sqrt(len(squares) / most)))
        squares = _merged(cells, step)
    return squares, step


def _inhabited_cells(raster: Raster, extent: GeoSeries) -> pd.DataFrame:
    """The `down`, `across` and `residents` of each inhabited cell. Only the window around `extent` is read."""
    if raster.file.count != 1:
        message = _("{path} has {count} bands. Save the one with all the residents as a file of its own.")
        raise InputError(message.format(path=raster.path, count=raster.file.count))

    outline = extent.segmentize(extent.length.iloc[0] / (4 * _POINTS_A_SIDE))
    window = raster.window(*raster.cells_at(shapely.get_coordinates(outline), extent.crs))
    if cell_count(window) > MAX_CELLS:
        message = _(
            "{path} has over {limit} cells on the streets. Choose the city with [boundary], or use a "
            "raster with cells of about 100 m."
        )
        raise InputError(message.format(path=raster.path, limit=number(MAX_CELLS)))

    values = raster.values(window)
    down, across = np.nonzero((values > 0) & (values < _MOST_IN_A_CELL) & ~np.isin(values, _LARGEST_16_BIT))
    if not len(down):
        raise _uninhabited(raster.path)

    (top, _bottom), (left, _right) = window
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
    message = _("{path} has no residents where the streets are. Check that it is the tile of this city.")
    return InputError(message.format(path=path))
