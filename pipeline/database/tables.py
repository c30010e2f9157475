"""Tables as DataFrames and GeoDataFrames. Their columns are reflected, so that sql/schema.sql alone states them."""

import io
import tempfile
import uuid

import numpy as np
import pandas as pd
import shapely
from geoalchemy2 import Geometry
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS
from sqlalchemy import Connection, inspect

from gis_loader.frames import Frame
from pipeline.database.queries import execute, quoted

ROWS_AT_ONCE = 200_000


def stored_frame(db: Connection) -> Frame:
    """The coordinate systems that `load` chose."""
    return Frame(*map(CRS, execute(db, "SELECT metric_crs, original_crs FROM ciclovias_study").one()))


def read_table(db: Connection, statement: str, /, **parameters: object) -> pd.DataFrame:
    """The rows of a query."""
    result = execute(db, statement, **parameters)
    return pd.DataFrame.from_records(list(map(tuple, result)), columns=list(result.keys()))


def read_numbers(db: Connection, statement: str) -> pd.DataFrame:
    """The rows of a query with no parameters that may give millions of rows of numbers, by COPY."""
    with tempfile.TemporaryFile() as file, db.connection.cursor() as cursor:  # type: ignore[attr-defined]
        cursor.copy_expert(f"COPY ({statement}) TO STDOUT (FORMAT csv, HEADER)", file)
        file.seek(0)
        return pd.read_csv(file)


def read_layer(db: Connection, statement: str, /, **parameters: object) -> GeoDataFrame:
    """The rows of a query that has a column `geom`, in metres."""
    table = read_table(db, statement, **parameters)
    # GEOS reads bytes several times faster than hexadecimal text.
    encoded = np.array([bytes.fromhex(text) if isinstance(text, str) else None for text in table["geom"]], object)
    table["geom"] = GeoSeries.from_wkb(encoded, crs=stored_frame(db).metric)
    return GeoDataFrame(table, geometry="geom")


def replace_rows(db: Connection, table: str, rows: pd.DataFrame | None) -> None:
    """Make these the table's only rows."""
    execute(db, f"TRUNCATE {quoted(db, table)} RESTART IDENTITY")
    if rows is not None:
        add_rows(db, table, rows)


def add_rows(db: Connection, table: str, rows: pd.DataFrame) -> None:
    """Add rows in bulk, by COPY."""
    encoded = _with_encoded_geometries(db, table, rows)

    # A mark for null that no user's text can equal.
    null = uuid.uuid4().hex[:12]
    statement = f"COPY {quoted(db, table)} ({quoted(db, *encoded.columns)}) FROM STDIN (FORMAT csv, NULL '{null}')"

    with db.connection.cursor() as cursor:  # type: ignore[attr-defined]
        for first in range(0, len(encoded), ROWS_AT_ONCE):
            batch = encoded.iloc[first : first + ROWS_AT_ONCE]
            text = batch.to_csv(header=False, index=False, na_rep=null, lineterminator="\n")
            cursor.copy_expert(statement, io.StringIO(text))
    execute(db, f"ANALYZE {quoted(db, table)}")


def _with_encoded_geometries(db: Connection, table: str, rows: pd.DataFrame) -> pd.DataFrame:
    encoded = pd.DataFrame(rows)
    for column in inspect(db).get_columns(table):
        name = column["name"]
        if isinstance(column["type"], Geometry) and name in encoded:
            shapes = shapely.set_srid(encoded[name].to_numpy(object), _srid_of(column["type"]))
            encoded[name] = shapely.to_wkb(shapes, hex=True, include_srid=True)
    return encoded


def _srid_of(column_type: Geometry) -> int:
    """For no coordinate system, GeoAlchemy2 says -1 and PostGIS 0."""
    return max(column_type.srid, 0)


def set_geometry_type(db: Connection, table: str, kind: str, srid: int) -> None:
    """QGIS reads a table's kind and coordinate system from its column's type. A user's view on it blocks a change."""
    present = next(column["type"] for column in inspect(db).get_columns(table) if column["name"] == "geom")
    if isinstance(present, Geometry) and present.geometry_type == kind.upper() and _srid_of(present) == srid:
        return

    wanted = Geometry(kind, srid).compile(db.dialect)
    execute(db, f"ALTER TABLE {quoted(db, table)} ALTER geom TYPE {wanted} USING ST_SetSRID(geom, :srid)", srid=srid)


def continue_numbering(db: Connection, table: str, column: str) -> None:
    """Number new rows from after the highest id, so that a feature drawn in QGIS gets a free one."""
    highest = f"SELECT max({quoted(db, column)}) FROM {quoted(db, table)}"
    execute(db, f"SELECT setval(pg_get_serial_sequence(:table, :column), ({highest}))", table=table, column=column)
