"""Rasters, and the streets that lie under them."""

import rasterio
from pyproj import Transformer

from support.towns import CRS, EAST, NORTH

TICKS = range(0, 2001, 500)
STREETS = [("highway=residential", *((x, y) for x in TICKS)) for y in TICKS]
STREETS += [("highway=residential", *((x, y) for y in TICKS)) for x in TICKS]
FLATS = ("building=apartments building:levels=9", (10, 10), (90, 10), (90, 90), (10, 90), (10, 10))


def write_raster(path, values, *, crs=CRS, cell=100, nodata=None):
    """The raster's middle is the town's."""
    x, y = Transformer.from_crs(CRS, crs, always_xy=True).transform(EAST + 1000, NORTH + 1000)
    height, width = values.shape
    corner = rasterio.Affine(cell, 0, x - cell * width / 2, 0, -cell, y + cell * height / 2)
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, corner, "float32", nodata) as file:
        file.write(values.astype("float32"), 1)
    return path
