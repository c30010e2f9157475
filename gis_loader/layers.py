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

from gis_loader.errors import InputError, crs_error, wrong_layer_error
from gis_loader.files import MAX_UNZIPPED_BYTES, check_zip, existing, plainly_named, unreadable
from gis_loader.gdal import Features, read_with_gdal
from gis_loader.geometries import LINES, POINTS, POLYGONS, Geometries
from gis_loader.osm.poly import read_poly
from gis_loader.tables.features import TABLE_FILES, is_table, read_parquet, read_table_layer
from gis_loader.values import Filter, all_of, find_column, kept_rows, one_of, sample
from translation import N_, _

# The geometry's column, under a name that no file's column has.
GEOMETRY = " geometry"
_KINDS = {POINTS: N_("points"), LINES: N_("lines"), POLYGONS: N_("polygons")}
_LAYER_FILES = {".shp", ".gpkg", ".geojson", ".json", ".fgb", ".gml", ".kml", ".tab", ".mif", ".gdb", ".parquet"}


@dataclass(frozen=True)
class LayerSource:
    """A layer and how to read it.

    Attributes:
        path: The file, which may be a zip.
        layer: The layer or sheet, in a file that has several. Default: the only one.
        crs: The coordinate system, which overrules the file's. Default: the file's.
        encoding: The encoding of its text. Default: what the file declares, or what its text shows.
        keep: The values that a feature must have, by column. Default: every feature is kept.
        x: For a table, the column of longitudes or eastings. Default: found by its name.
        y: The same for latitudes or northings.
    """

    path: Path
    layer: str | None = None
    crs: str | int | None = None
    encoding: str | None = None
    keep: Filter = field(default_factory=dict)
    x: str | None = None
    y: str | None = None


@dataclass(frozen=True)
class Layer:
    """The features that `keep` leaves, indexed by their positions in the file from 1.

    Every column is text, and a geometry may be None.
    """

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
            message = _("{path} has no columns, so no {name!r}. A shapefile needs its .dbf file beside it.")
            raise InputError(message.format(path=self.path, name=name))
        names = list(self.columns)
        return self.columns[names[find_column(name, names, self.path)]]

    def count(self, dimension: int) -> int:
        """How many features are points, lines or polygons."""
        return int((shapely.get_dimensions(self.geometries) == dimension).sum())

    def expect(self, what: str, *dimensions: int) -> None:
        """Refuse a layer with no feature of any of these dimensions. `what` names its use, in the user's language."""
        present = set(shapely.get_dimensions(self.geometries[~shapely.is_empty(self.geometries)]).tolist())
        if not present.isdisjoint(dimensions):
            return

        held = all_of([_(kind) for dimension, kind in _KINDS.items() if dimension in present])
        wanted = one_of([_(_KINDS[dimension]) for dimension in dimensions])
        if held:
            # Translators: {what} is a use, such as "zones" or "[counts]". The others are kinds, such as "lines".
            fault = _("{path} holds {held}, but {what} must be {wanted}.")
        else:
            fault = _("{path} holds no geometries, but {what} must be {wanted}.")
        raise wrong_layer_error(
            fault.format(path=self.path, held=held, what=what, wanted=wanted), _("Check `path` and `layer`.")
        )


def read_layer(source: LayerSource) -> Layer:
    """Read a layer, zipped or not. Curves become lines and M values are left out."""
    path = existing(source.path)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        try:
            own_crs, geometries, columns = _read_by_format(path, source, Path(scratch))
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            # After a semicolon, GDAL gives advice that is meant for programmers.
            cause = str(error).replace(scratch, "").partition(";")[0].rstrip(".")
            message = _("{path} cannot be read as a map layer ({cause}). Save it again from QGIS.")
            raise InputError(message.format(path=path, cause=cause)) from None
        except PermissionError as error:
            raise unreadable(path, error) from None

    kept = kept_rows(columns, source.keep, len(geometries), path)
    crs = _parsed_crs(source.crs or own_crs, path)
    positions = range(1, len(geometries) + 1)
    features = GeoDataFrame(columns | {GEOMETRY: geometries}, positions, geometry=GEOMETRY, crs=crs)
    return Layer(path, features.iloc[kept])


def _read_by_format(path: Path, source: LayerSource, scratch: Path) -> Features:
    file = path
    layer = source.layer
    if path.suffix.lower() == ".zip":
        file = _unzipped(path, layer, scratch / "zip")
        if file.stem == layer:
            # The name chose a file of the archive, and not a layer within that file.
            layer = None

    if is_table(file):
        return read_table_layer(file, layer, source.encoding, source.x, source.y)
    if file.suffix.lower() == ".poly":
        return read_poly(file, source.encoding)
    if file.suffix.lower() in {".parquet", ".geoparquet"}:
        return read_parquet(file)
    return read_with_gdal(file, path, layer, source.encoding, scratch)


def _parsed_crs(written: object, path: Path) -> CRS | None:
    try:
        return None if written is None else CRS.from_user_input(written)
    except CRSError:
        fault = _("{path}: the coordinate system is not understood.").format(path=path)
        raise crs_error(fault, _('Set `crs`, such as "EPSG:32721".')) from None


def read_features(path: Path) -> GeoDataFrame:
    """A layer that this program wrote, with the types of its columns."""
    try:
        with plainly_named(existing(path)) as plain:
            return pyogrio.read_dataframe(plain)
    except (DataSourceError, DataLayerError):
        message = _("{path} cannot be read as a map layer. Run the study again to write it anew.")
        raise InputError(message.format(path=path)) from None


def _unzipped(path: Path, layer: str | None, folder: Path) -> Path:
    """Unpack an archive into `folder`, and give the file of its only layer, or of the one named."""
    check_zip(path, MAX_UNZIPPED_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        message = _("{path} cannot be unzipped ({cause}). Unzip it yourself and name the layer.")
        raise InputError(message.format(path=path, cause=error)) from None

    visible = sorted(folder.rglob("[!.]*"))
    map_layers = [file for file in visible if file.suffix.lower() in _LAYER_FILES]
    files = map_layers or [file for file in visible if file.suffix.lower() in TABLE_FILES]
    chosen = [file for file in files if file.stem == layer] or files
    if len(chosen) != 1:
        names = sample(file.stem for file in files)
        message = _("{path} must hold one layer, or `layer` must name one. It has: {names}.")
        without_study = _("{path} must hold one layer. It has: {names}.")
        raise InputError(
            message.format(path=path, names=names), before_study=without_study.format(path=path, names=names)
        )
    return chosen[0]
