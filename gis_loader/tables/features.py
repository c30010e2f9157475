"""Tables that place their rows: by a column of WKT, by two columns of coordinates, or as GeoParquet."""

import re
from pathlib import Path
from typing import NamedTuple

import geopandas
import numpy as np
import shapely

from gis_loader.errors import ChoiceError, InputError
from gis_loader.files import MAX_FEATURES
from gis_loader.gdal import Features, field_text
from gis_loader.geometries import Geometries
from gis_loader.tables.counts import Numbers, both_readings, coordinates
from gis_loader.tables.names import EASTING, LATITUDE, LONGITUDE, NORTHING, has_word, named
from gis_loader.tables.rows import Row, Sheet
from gis_loader.tables.sheets import read_sheets
from gis_loader.tables.stations import is_station_feed, station_sheet
from gis_loader.tables.totals import total_rows
from gis_loader.values import SHOWN_CHOICES, SHOWN_LETTERS, all_of, as_text, find_column, sample
from translation import _, number

TABLE_FILES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"}
_FULL_CIRCLE_DEG = 360
_SAMPLED_CELLS = 1000
# Both coordinates in one cell, such as `(45.52, -122.67)`.
_POSITION = re.compile(r"[(\[]? ?([-+]?\d+[.,]\d+) ?[,; ] ?([-+]?\d+[.,]\d+) ?[)\]]?")
_X_FIRST = re.compile(r"(lon|lng).*lat|\bx\W*y\b")
_NO_PLACE = re.compile(r"(?:nan|#?n/?a|null|[-\u2013\u2014 ])*", re.IGNORECASE)
_WKT = re.compile(r"(?:SRID=(?P<srid>\d+);)?(?P<shape>(?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b.*)", re.IGNORECASE)

Columns = dict[str, list[str]]


class AxesError(InputError):
    """A table whose names do not say which of its `columns` are x and y."""

    def __init__(self, message: str, columns: Columns, *, before_study: str) -> None:
        super().__init__(message, before_study=before_study)
        self.columns = columns


class _Places(NamedTuple):
    """Where a table puts its rows."""

    shapes: Geometries
    crs: str | None
    # For a message: the columns that the shapes were read from, and what each row has in them.
    read_from: str
    texts: list[str]
    # The rows that only add up others.
    totals: set[int]


def is_table(path: Path) -> bool:
    """Whether a file is read here, and not by GDAL."""
    return path.suffix.lower() in TABLE_FILES or is_station_feed(path)


def read_table_layer(
    path: Path, sheet_name: str | None, encoding: str | None, x: str | None, y: str | None
) -> Features:
    """A table's coordinate system if it shows one, its geometries and its columns.

    Args:
        path: The table.
        sheet_name: The sheet of a workbook, or None for the only one.
        encoding: The encoding that the user set, or None to detect it.
        x: The column of longitudes or eastings. None looks for WKT, and then for columns that are named so.
        y: The column of latitudes or northings, or None likewise.
    """
    sheet = _only_sheet(path, sheet_name, encoding)
    header = sheet.likely_header()
    rows = list(sheet.below(header.number))
    _refuse_wide_rows(sheet, header, rows)
    columns = {as_text(header.at(column)): [as_text(row.at(column)) for row in rows] for column in header.filled()}

    wkt_column = None if x else _wkt_column(columns)
    if wkt_column is None:
        places = _from_coordinates(path, columns, x, y)
    else:
        places = _from_wkt(wkt_column, columns.pop(wkt_column))

    kept = [index for index in range(len(rows)) if index not in places.totals]
    for index in kept:
        if places.shapes[index] is None:
            _refuse_unless_blank(sheet, rows[index], places.read_from, places.texts[index])

    projection = path.with_suffix(".prj")
    declared_crs = projection.read_text("utf-8", "replace") if projection.is_file() else None
    kept_columns = {name: [cells[index] for index in kept] for name, cells in columns.items()}
    return declared_crs or places.crs, places.shapes[kept], kept_columns


def _only_sheet(path: Path, name: str | None, encoding: str | None) -> Sheet:
    sheets = [station_sheet(path, encoding)] if is_station_feed(path) else read_sheets(path, name, encoding)
    if len(sheets) > 1:
        names = [str(sheet.name) for sheet in sheets]
        message = _("{path} has several sheets. Set `layer` to one of: {sheets}.")
        raise ChoiceError(message.format(path=path, sheets=sample(names, SHOWN_CHOICES)), names)

    (sheet,) = sheets
    if sheet.size > MAX_FEATURES:
        message = _("{path} has {count} rows, past the limit of {limit}. Cut it down to the city.")
        raise InputError(message.format(path=path, count=number(sheet.size), limit=number(MAX_FEATURES)))
    return sheet


def _refuse_wide_rows(sheet: Sheet, header: Row, rows: list[Row]) -> None:
    width = len(header.cells)
    for row in rows:
        if row.is_wider_than(width):
            message = _(
                "{place}: {fields} fields under a header of {width}. Put quotes around values that hold the separator."
            )
            raise InputError(message.format(place=sheet.row_place(row.number), fields=len(row.cells), width=width))


def _refuse_unless_blank(sheet: Sheet, row: Row, column: str, text: str) -> None:
    """A row may have no shape if it says that it has no place, or if it is a note in a single cell."""
    if not _NO_PLACE.fullmatch(text) and len(row.filled()) > 1:
        message = _("{place}, {column}: {cell!r} is no place. Mend it or clear it.")
        raise InputError(message.format(place=sheet.row_place(row.number), column=column, cell=text[:SHOWN_LETTERS]))


def _wkt_column(columns: Columns) -> str | None:
    """The column of WKT. Of several it is the longest, since another may hold only the centres."""
    with_wkt = [name for name, cells in columns.items() if _WKT.match(next(filter(None, cells), ""))]
    return max(with_wkt, key=lambda name: sum(map(len, columns[name])), default=None)


def _from_wkt(column: str, cells: list[str]) -> _Places:
    found = [_WKT.match(cell) for cell in cells]
    texts = [match["shape"] if match else None for match in found]
    shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    crs = next((f"EPSG:{match['srid']}" for match in found if match and match["srid"]), None)
    return _Places(shapes, crs, column, cells, totals=set())


def _from_coordinates(path: Path, columns: Columns, set_x: str | None, set_y: str | None) -> _Places:
    if set_x and set_y:
        names = list(columns)
        x = names[find_column(set_x, names, path)]
        y = names[find_column(set_y, names, path)]
    else:
        x, y = axis_names(path, columns)

    if x == y:
        axes = _split_positions(x, columns[x])
        read_from = x
        texts = columns[x]
    else:
        axes = (columns[x], columns[y])
        read_from = all_of([x, y])
        texts = [" ".join(pair).strip() for pair in zip(*axes, strict=True)]

    points = np.column_stack([coordinates(both_readings(axis)) for axis in axes])
    shapes: Geometries = shapely.points(points)
    shapes[~np.isfinite(points).all(axis=1)] = None

    is_called_degrees = x == y or named(LONGITUDE, [x, y])
    crs = "EPSG:4326" if is_called_degrees and _could_be_degrees(points) else None
    return _Places(shapes, crs, read_from, texts, total_rows(columns, points))


def _split_positions(name: str, cells: list[str]) -> tuple[list[str], list[str]]:
    """The x and the y of cells such as `45.52, -122.67`. The latitude comes first, unless the name says otherwise."""
    found = [_POSITION.fullmatch(cell) for cell in cells]
    first = [match[1] if match else "" for match in found]
    second = [match[2] if match else "" for match in found]
    return (first, second) if has_word(_X_FIRST, name) else (second, first)


def _holds_positions(cells: list[str]) -> bool:
    """Whether most of the cells that are filled hold both coordinates."""
    positions = sum(bool(_POSITION.fullmatch(cell)) for cell in cells)
    return positions > sum(map(bool, cells)) / 2


def _could_be_degrees(points: Numbers) -> bool:
    """Columns that are called longitude and latitude sometimes hold metres."""
    is_too_large = (np.abs(points) > _FULL_CIRCLE_DEG).any(axis=1)
    return bool(is_too_large.sum() <= len(points) / 2)


def axis_names(path: Path, columns: Columns) -> tuple[str, str]:
    """The columns of x and y, by their names. One column may hold both."""
    for x_word, y_word in ((LONGITUDE, LATITUDE), (EASTING, NORTHING)):
        x_names = named(x_word, columns)
        y_names = named(y_word, columns)
        if len(x_names) == len(y_names) == 1:
            return x_names[0], y_names[0]

    with_both = [name for name, cells in columns.items() if _holds_positions(cells[:_SAMPLED_CELLS])]
    if len(with_both) == 1:
        return with_both[0], with_both[0]

    message = _(
        "{path}: it is not clear which columns place its rows. In the study file, set its `x` and `y` to those of the "
        "longitude and the latitude, or of the easting and the northing. Its columns: {columns}."
    )
    without_study = _(
        "{path}: it is not clear which columns place its rows. Call them lon and lat, or x and y. "
        "Its columns: {columns}."
    )
    details = {"path": path, "columns": sample(columns, SHOWN_CHOICES)}
    raise AxesError(message.format_map(details), columns, before_study=without_study.format_map(details))


def read_parquet(path: Path) -> Features:
    """A GeoParquet file's coordinate system, geometries and columns."""
    try:
        features = geopandas.read_parquet(path, to_pandas_kwargs={"integer_object_nulls": True})
    except ImportError:
        message = _("Reading {path} needs the extra `parquet`. Install it with: pip install pyarrow")
        raise InputError(message.format(path=path)) from None
    except (ValueError, OSError) as error:
        message = _("{path} cannot be read as GeoParquet ({cause}). Save it again.")
        raise InputError(message.format(path=path, cause=str(error).splitlines()[0])) from None

    # An index that has a name is one of the user's columns.
    table = features.reset_index(drop=not any(features.index.names))
    table = table.select_dtypes(exclude="geometry").astype(object)
    columns = {}
    for name, values in table.items():
        columns[str(name)] = [field_text(value) for value in values.where(values.notna(), None)]
    return features.crs, np.asarray(features.geometry.array, object), columns
