"""Heights from an elevation raster."""

import re
from pathlib import Path

import numpy as np
from pyproj import CRS
from scipy import ndimage

from gis_loader.errors import InputError
from gis_loader.frames import plausible_heights
from gis_loader.rasters import Numbers, Raster, cell_count, open_raster
from translation import _, number

MAX_CELLS = 400_000_000
FOOT_M = 0.3048


def heights_at(path: Path, points: Numbers, crs: CRS, unit_m: float | None = None) -> Numbers:
    """The height in metres at each point, between the four nearest cells; NaN where the raster has none.

    Args:
        path: The raster.
        points: A row of x and y for each point.
        crs: The points' coordinate system.
        unit_m: The metres in one unit of the raster's values. Default: what the file declares, or else 1.
    """
    with open_raster(path) as raster:
        across, down = raster.cells_at(points, crs)
        inside = (across >= 0) & (across <= raster.file.width) & (down >= 0) & (down <= raster.file.height)
        window = raster.window(across[inside], down[inside], margin=1)
        if cell_count(window) > MAX_CELLS:
            message = _("{path} has over {limit} cells on the streets. Resample it to 5 m or more.")
            raise InputError(message.format(path=path, limit=number(MAX_CELLS)))
        grid = plausible_heights(raster.values(window, np.float32), unit_m or _declared_unit_m(raster))

    # A cell's height is that of its centre, which is half a cell from its corner.
    (top, _bottom), (left, _right) = window
    places = np.nan_to_num(np.stack((down - top, across - left)) - 0.5, posinf=0, neginf=0)
    heights_m = ndimage.map_coordinates(grid, places, np.float64, order=1, mode="nearest")
    return np.where(inside, heights_m, np.nan)


def _declared_unit_m(raster: Raster) -> float:
    last_axis = raster.crs.axis_info[-1]
    if last_axis.direction == "up":
        return last_axis.unit_conversion_factor
    return FOOT_M if re.search("f[eo]*t", raster.file.units[0] or "", re.IGNORECASE) else 1.0
