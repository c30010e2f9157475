"""Tables that place their rows: by a column of WKT, by two columns of coordinates, or as GeoParquet."""

import re
from collections.abc import Iterable
from pathlib import Path

import geopandas
import numpy as np
import shapely

from gis_loader.errors import ChoiceError, InputError
from gis_loader.files import MAX_FEATURES
from gis_loader.gdal import Features, field_text
from gis_loader.tables.counts import Numbers, both_readings, coordinates
from gis_loader.tables.sheets import read_sheets
from gis_loader.tables.stations import is_station_feed, station_sheet
from gis_loader.tables.totals import total_rows
from gis_loader.values import as_text, column_key, find_column, sample

TABLE_FILES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"}
LONGITUDE = re.compile(r"(?<![a-z])(lon|lng|long)(?![a-z])|longitud")
LATITUDE = re.compile(r"(?<![a-z])lat(?![a-z])|latitud")
EASTING = re.compile(r"(?<![a-z])(x|xcoord|coordx|easting|east|este|rechtswert)(?![a-z])")
NORTHING = re.compile(r"(?<![a-z])(y|ycoord|coordy|northing|north|norte|hochwert)(?![a-z])")
_FULL_CIRCLE_DEG = 360
_POSITION = re.compile(r"[(\[]? ?([-+]?\d+[.,]\d+) ?[,; ] ?([-+]?\d+[.,]\d+) ?[)\]]?")
_X_FIRST = re.compile(r"(lon|lng).*lat|\bx\W*y\b")
_NO_PLACE = re.compile(r"(?:nan|#?n/?a|null|[-\u2013\u2014 ])*", re.IGNORECASE)
_WKT = re.compile(r"(?:SRID=(\d+);)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b.*)", re.IGNORECASE)


class AxesError(InputError):
    """A table whose names do not say which of its `columns` are x and y."""

    def __init__(self, message: str, columns: dict[str, list[str]]) -> None:
        super().__init__(message)
        self.columns = columns


def words_of(name: str) -> str:
    """A column's name in lower case, with its words apart even if it is written inCamelCase."""
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def named(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    """The columns whose names hold such a word."""
    return [name for name in names if pattern.search(words_of(name))]


def is_table(path: Path) -> bool:
    """Whether a file is read here, and not by GDAL."""
    return path.suffix.lower() in TABLE_FILES or is_station_feed(path)


def read_table_layer(
    path: Path, sheet_name: str | None, encoding: str | None, x: str | None, y: str | None
) -> Features:
    """A table's coordinate system if it shows one, its geometries and its columns."""
    sheet, *others = (
        [station_sheet(path, encoding)] if is_station_feed(path) else read_sheets(path, sheet_name, encoding)
    )
    if others:
        sheets = [str(each.name) for each in (sheet, *others)]
        raise ChoiceError(f"{path} has several sheets. Set `layer` to one of: {sample(sheets, 30)}.", sheets)
    if sheet.size > MAX_FEATURES:
        raise InputError(f"{path} has {sheet.size:,} rows, past the limit of {MAX_FEATURES:,}. Cut it to the city.")
    header = sheet.likely_header()
    rows = list(sheet.below(header.number))
    for row in rows:
        if len(row.cells) > len(header.cells) and row.filled()[-1] >= len(header.cells):
            raise InputError(
                f"{sheet.place}, row {row.number}: {len(row.cells)} fields under a header of {len(header.cells)}. "
                "Put quotes around values that hold the separator."
            )
    columns = {as_text(header.at(column)): [as_text(row.at(column)) for row in rows] for column in header.filled()}
    names, projection = list(columns), path.with_suffix(".prj")
    crs = projection.read_text("utf-8", "replace") if projection.is_file() else None
    shaped = [name for name in names if _WKT.match(next(filter(None, columns[name]), ""))]
    if shaped and not x:
        column = max(shaped, key=lambda name: sum(map(len, columns[name])))
        cells = columns.pop(column)
        found = [_WKT.match(cell) for cell in cells]
        shapes = shapely.from_wkt(np.array([match and match[2] for match in found], object), on_invalid="ignore")
        crs = crs or next((f"EPSG:{match[1]}" for match in found if match and match[1]), None)
    else:
        x, y = (names[find_column(name, names, path)] for name in (x, y)) if x and y else axis_names(path, columns)
        axes = _split_positions(x, columns[x]) if x == y else (columns[x], columns[y])
        points = np.column_stack([coordinates(both_readings(axis)) for axis in axes])
        cells = columns[x] if x == y else [f"{a} {b}".strip() for a, b in zip(*axes, strict=True)]
        column = x if x == y else f"{x} and {y}"
        shapes = np.where(np.isfinite(points).all(axis=1), shapely.points(points), None)
        if totals := total_rows(columns, points):
            kept = [row for row in range(len(rows)) if row not in totals]
            rows = [rows[row] for row in kept]
            cells = [cells[row] for row in kept]
            shapes = np.take(shapes, kept)
            columns = {name: [values[row] for row in kept] for name, values in columns.items()}
        crs = crs or ("EPSG:4326" if (x == y or named(LONGITUDE, [x, y])) and _could_be_degrees(points) else None)
    for row, cell, shape in zip(rows, cells, shapes, strict=True):
        if shape is None and not _NO_PLACE.fullmatch(cell) and len(row.filled()) > 1:
            raise InputError(
                f"{sheet.place}, row {row.number}, {column}: {cell[:40]!r} is no place. Mend it or clear it."
            )
    return crs, shapes, columns


def _split_positions(name: str, cells: list[str]) -> tuple[list[str], list[str]]:
    """The x and the y of cells such as `45.52, -122.67`. The latitude comes first, unless the name says otherwise."""
    found = [_POSITION.fullmatch(cell) for cell in cells]
    first, second = ([match[part] if match else "" for match in found] for part in (1, 2))
    return (first, second) if _X_FIRST.search(words_of(name)) else (second, first)


def _holds_positions(cells: list[str]) -> bool:
    return 2 * sum(bool(_POSITION.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))


def _could_be_degrees(points: Numbers) -> bool:
    """Columns that are called longitude and latitude sometimes hold metres."""
    return bool(2 * (np.abs(points) > _FULL_CIRCLE_DEG).any(axis=1).sum() <= len(points))


def axis_names(path: Path, columns: dict[str, list[str]]) -> tuple[str, str]:
    """The columns of x and y, by their names. One column may hold both."""
    for across, up in ((LONGITUDE, LATITUDE), (EASTING, NORTHING)):
        if len(x := named(across, columns)) == len(y := named(up, columns)) == 1:
            return x[0], y[0]
    if len(both := [name for name, cells in columns.items() if _holds_positions(cells[:1000])]) == 1:
        return both[0], both[0]
    raise AxesError(
        f"{path}: it is not clear which columns place its rows. In the study file, set its `x` and `y` to those of the "
        f"longitude and the latitude, or of the easting and the northing. Its columns: {sample(columns, 30)}.",
        columns,
    )


def read_parquet(path: Path) -> Features:
    """A GeoParquet file's coordinate system, geometries and columns."""
    try:
        features = geopandas.read_parquet(path, to_pandas_kwargs={"integer_object_nulls": True})
    except ImportError:
        raise InputError(f"Reading {path} needs the extra `parquet`. Install it with: pip install pyarrow") from None
    except (ValueError, OSError) as error:
        raise InputError(
            f"{path} cannot be read as GeoParquet ({str(error).splitlines()[0]}). Save it again."
        ) from None
    table = features.reset_index(drop=not any(features.index.names)).select_dtypes(exclude="geometry").astype(object)
    columns = {str(name): list(map(field_text, table[name].where(table[name].notna(), None))) for name in table}
    return features.crs, np.asarray(features.geometry.array, object), columns
