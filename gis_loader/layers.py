"""Any vector layer, or a table that places its rows, as geometries and columns of text."""

import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from gis_loader.errors import InputError
from gis_loader.files import MAX_UNZIPPED_BYTES, check_zip, existing, plainly_named, unreadable
from gis_loader.gdal import read_with_gdal
from gis_loader.geometries import Geometries
from gis_loader.osm.poly import read_poly
from gis_loader.tables.features import TABLE_FILES, is_table, read_parquet, read_table_layer
from gis_loader.values import Filter, find_column, kept_rows, sample

# The geometry's column, under a name that no file's column has.
GEOMETRY = " geometry"
_KINDS = ("points", "lines", "polygons")
_LAYER_FILES = {".shp", ".gpkg", ".geojson", ".json", ".fgb", ".gml", ".kml", ".tab", ".mif", ".gdb", ".parquet"}


@dataclass(frozen=True)
class LayerSource:
    """A layer and how to read it."""

    path: Path
    layer: str | None = None
    crs: str | int | None = None
    encoding: str | None = None
    keep: Filter = field(default_factory=dict)
    x: str | None = None
    y: str | None = None


@dataclass(frozen=True)
class Layer:
    """The features left after `keep`, by their places in the file from 1. Columns are text; a geometry may be None."""

    path: Path
    features: GeoDataFrame

    @property
    def geometries(self) -> Geometries:
        """The shapes, in the file's own coordinate system."""
        return np.asarray(self.features.geometry.array, object)

    @property
    def crs(self) -> CRS | None:
        """That system, if it is known."""
        crs: CRS | None = self.features.crs
        return crs

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """The values of every column but the geometry."""
        return {name: self.features[name].tolist() for name in self.features.columns.drop(GEOMETRY)}

    def records(self) -> Iterator[dict[str, str]]:
        """Each feature's values by column."""
        rows = zip(*self.columns.values(), strict=True) if self.columns else [()] * len(self.features)
        return (dict(zip(self.columns, row, strict=True)) for row in rows)

    def column(self, name: str) -> list[str]:
        """The values of a column that the user named."""
        if not self.columns:
            raise InputError(f"{self.path} has no columns, so no {name!r}. A shapefile needs its .dbf file beside it.")
        names = list(self.columns)
        return self.columns[names[find_column(name, names, self.path)]]

    def count(self, dimension: int) -> int:
        """How many features are points, lines or polygons."""
        return int((shapely.get_dimensions(self.geometries) == dimension).sum())

    def expect(self, what: str, *dimensions: int) -> None:
        """Refuse a layer with no feature of the right kind."""
        found = set(shapely.get_dimensions(self.geometries[~shapely.is_empty(self.geometries)]).tolist()) - {-1}
        if found.isdisjoint(dimensions):
            held = " and ".join(_KINDS[dimension] for dimension in sorted(found)) or "no geometries"
            wanted = " or ".join(_KINDS[dimension] for dimension in dimensions)
            raise InputError(f"{self.path} holds {held}, but {what} must be {wanted}. Check `path` and `layer`.")


def read_layer(source: LayerSource) -> Layer:
    """Read a layer, zipped or not. Curves become lines and M values are left out."""
    path = existing(source.path)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        try:
            file = _unzipped(path, source.layer, Path(scratch) / "zip") if path.suffix.lower() == ".zip" else path
            layer = None if file != path and file.stem == source.layer else source.layer
            if is_table(file):
                crs, geometries, columns = read_table_layer(file, layer, source.encoding, source.x, source.y)
            elif file.suffix.lower() == ".poly":
                crs, geometries, columns = read_poly(file, source.encoding)
            elif file.suffix.lower() in {".parquet", ".geoparquet"}:
                crs, geometries, columns = read_parquet(file)
            else:
                crs, geometries, columns = read_with_gdal(file, path, layer, source.encoding, Path(scratch))
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            cause = str(error).replace(scratch, "").split(";")[0].rstrip(".")
            raise InputError(f"{path} cannot be read as a map layer ({cause}). Save it again from QGIS.") from None
        except PermissionError as error:
            raise unreadable(path, error) from None
    kept = kept_rows(columns, source.keep, len(geometries), path)
    try:
        declared = None if (source.crs or crs) is None else CRS.from_user_input(source.crs or crs)
    except CRSError:
        raise InputError(f'{path}: the coordinate system is not understood. Set `crs`, such as "EPSG:32721".') from None
    features = GeoDataFrame(
        columns | {GEOMETRY: geometries}, range(1, len(geometries) + 1), geometry=GEOMETRY, crs=declared
    )
    return Layer(path, features.iloc[kept])


def read_features(path: Path) -> GeoDataFrame:
    """A layer that this program wrote, with the types of its columns."""
    try:
        with plainly_named(existing(path)) as plain:
            return pyogrio.read_dataframe(plain)
    except (DataSourceError, DataLayerError):
        raise InputError(f"{path} cannot be read as a map layer. Run the study again to write it anew.") from None


def _unzipped(path: Path, layer: str | None, folder: Path) -> Path:
    check_zip(path, MAX_UNZIPPED_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path} cannot be unzipped ({error}). Unzip it yourself and name the layer.") from None
    files = sorted(file for file in folder.rglob("[!.]*") if file.suffix.lower() in _LAYER_FILES)
    files = files or sorted(file for file in folder.rglob("[!.]*") if file.suffix.lower() in TABLE_FILES)
    named = [file for file in files if file.stem == layer] or files
    if len(named) != 1:
        raise InputError(
            f"{path} must hold one layer, or `layer` must name one. It has: {sample(f.stem for f in files)}."
        )
    return named[0]
