"""Opens a raster, and finds the cells under a city. It needs the optional extra `raster`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gis_loader.errors import InputError
from gis_loader.files import MAX_EXTRACT_BYTES, existing, plainly_named
from translation import _

Numbers = NDArray[np.float64]
# The first row and the one past the last, and then the same for the columns.
Window = tuple[tuple[int, int], tuple[int, int]]


class Raster(NamedTuple):
    """An open file, as rasterio's dataset. Places on it are counted in cells, across and down from its corner."""

    path: Path
    file: Any
    crs: CRS

    def cells_at(self, points: Numbers, crs: CRS) -> tuple[Numbers, Numbers]:
        """How far across and down each point lies."""
        x, y = Transformer.from_crs(crs, self.crs, always_xy=True).transform(*points.T)
        with np.errstate(invalid="ignore"):
            across, down = _applied(~self.file.transform, x, y)
        return across, down

    def points_at(self, across: Numbers, down: Numbers, crs: CRS) -> Numbers:
        """The reverse of `cells_at`. The last axis holds x and y."""
        x, y = _applied(self.file.transform, across, down)
        return np.stack(Transformer.from_crs(self.crs, crs, always_xy=True).transform(x, y), axis=-1)

    def window(self, across: Numbers, down: Numbers, margin: int = 0) -> Window:
        """The cells of the box around these places, and `margin` more on each side."""
        placed = np.isfinite(across) & np.isfinite(down)
        if placed.any():
            top, bottom = _span(down[placed], margin, self.file.height)
            left, right = _span(across[placed], margin, self.file.width)
            if top < bottom and left < right:
                return (top, bottom), (left, right)

        message = _("{path} does not cover the streets. Check its coordinate system and extent.")
        raise InputError(message.format(path=self.path))

    def values(self, window: Window, dtype: type[np.floating] = np.float64) -> Numbers:
        """The first band, scaled as the file says. It is NaN where the file declares no data."""
        with np.errstate(over="ignore"):
            stored = self.file.read(1, window=window, masked=True).astype(dtype).filled(np.nan)
            values: Numbers = stored * self.file.scales[0] + self.file.offsets[0]
        return values


@contextmanager
def open_raster(path: Path, crs: str | int | None = None) -> Iterator[Raster]:
    """A raster, in its own coordinate system unless one is given. Errors within the block become messages."""
    try:
        import rasterio  # noqa: PLC0415
    except ImportError:
        message = _("Reading {path} needs rasterio. Install it with: pip install rasterio")
        raise InputError(message.format(path=path)) from None

    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            plainly_named(existing(path, MAX_EXTRACT_BYTES)) as plain,
            rasterio.open(plain) as file,
        ):
            if not (crs or file.crs):
                message = _("{path} does not say its coordinate system. Assign one in QGIS and save it again.")
                raise InputError(message.format(path=path))
            yield Raster(path, file, CRS.from_user_input(crs or file.crs.to_wkt()))
    except rasterio.errors.RasterioError as error:
        message = _("{path} cannot be read as a raster ({cause}). Save it as a GeoTIFF.")
        raise InputError(message.format(path=path, cause=error)) from None
    except ProjError:
        message = _(
            "{path}: its coordinate system cannot be related to the streets'. Check both, and any `crs` in the study."
        )
        raise InputError(message.format(path=path)) from None


def cell_count(window: Window) -> int:
    """The size of a window."""
    (top, bottom), (left, right) = window
    return (bottom - top) * (right - left)


def _span(places: Numbers, margin: int, size: int) -> tuple[int, int]:
    """The first cell and the one past the last, along an axis of `size` cells."""
    first = int(np.floor(places.min())) - margin
    end = int(np.floor(places.max())) + margin + 1
    return max(first, 0), min(end, size)


def _applied(affine: Any, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:  # noqa: ANN401
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f
