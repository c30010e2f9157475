"""Heights from an elevation raster. It needs the optional extra `raster`."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from scipy import ndimage

from gis_loader.errors import InputError
from gis_loader.files import existing, plainly_named
from gis_loader.frames import plausible_heights

MAX_CELLS = 400_000_000
FOOT_M = 0.3048


def heights_at(path: Path, points: NDArray[np.float64], crs: CRS, unit_m: float | None = None) -> NDArray[np.float64]:
    """The height at each point, between the four nearest cells; NaN where the raster has none."""
    try:
        import rasterio  # noqa: PLC0415
    except ImportError:
        raise InputError(f"Reading {path} needs rasterio. Install it with: pip install rasterio") from None
    try:
        with plainly_named(existing(path)) as plain, rasterio.open(plain) as raster:
            if raster.crs is None:
                raise InputError(f"{path} does not say its coordinate system. Assign one in QGIS and save it again.")
            x, y = Transformer.from_crs(crs, raster.crs.to_wkt(), always_xy=True).transform(*points.T)
            across, down = np.reshape(tuple(~raster.transform)[:6], (2, 3)) @ np.stack((x, y, np.ones(len(points))))
            inside = (across >= 0) & (across <= raster.width) & (down >= 0) & (down <= raster.height)
            if not inside.any():
                raise InputError(f"{path} does not cover the streets. Check its coordinate system and extent.")
            (top, bottom), (left, right) = window = tuple(
                (max(int(cells[inside].min()) - 1, 0), min(int(cells[inside].max()) + 2, most))
                for cells, most in ((down, raster.height), (across, raster.width))
            )
            if (bottom - top) * (right - left) > MAX_CELLS:
                raise InputError(f"{path} has over {MAX_CELLS:,} cells on the streets. Resample it to 5 m or more.")
            grid = raster.read(1, window=window, masked=True).astype(np.float32).filled(np.nan) * raster.scales[0]
            axes = CRS(raster.crs.to_wkt()).axis_info
            declared_m = FOOT_M if re.search("f[eo]*t", raster.units[0] or "", re.IGNORECASE) else 1.0
            unit_m = unit_m or (axes[-1].unit_conversion_factor if axes[-1].direction == "up" else declared_m)
            grid = plausible_heights(grid + raster.offsets[0], unit_m)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} cannot be read as a raster ({error}). Save it as a GeoTIFF.") from None
    cells = np.nan_to_num(np.stack((down - top, across - left)) - 0.5, posinf=0, neginf=0)
    return np.where(inside, ndimage.map_coordinates(grid, cells, np.float64, order=1, mode="nearest"), np.nan)
