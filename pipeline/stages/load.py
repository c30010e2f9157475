"""load: the user's files into tables, in metres."""

import json

import shapely
from psycopg2.sql import SQL, Identifier, Literal

from gis_loader.counts import readings
from gis_loader.errors import InputError
from gis_loader.frames import Frame, choose_frame
from gis_loader.layers import LINES, POINTS, POLYGONS, Geometries, Layer, LayerSource, read_layer
from gis_loader.trips import TripSource, read_trips
from pipeline.console import say
from pipeline.database.geometries import collected, stored_frame, to_database
from pipeline.database.schema import TABLES
from pipeline.database.store import Store
from pipeline.study import LayerFile
from pipeline.workspace import Workspace

_FALSE, _TRUE = ("", "no", "false", "f", "n"), ("yes", "true", "t", "y", "si", "sí", "s")


def read(section: LayerFile) -> Layer:
    """The layer that a section of the study names."""
    return read_layer(LayerSource(section.path, section.layer, section.crs, section.encoding, section.keep))


def load_streets(workspace: Workspace) -> None:
    """Load the streets with all their columns, and choose the frame by them."""
    section, store = workspace.study.streets, workspace.store
    layer = read(section)
    layer.expect("streets", LINES)
    frame, blank = choose_frame(layer), [None] * len(layer.numbers)
    lines = collected(frame.to_metres(layer), shapely.GeometryType.LINESTRING)
    has_z = bool(shapely.has_z(lines).any())
    store.empty("streets")
    _set_frame(workspace, frame)
    _set_geometry_type(store, "streets", "MultiLineStringZ" if has_z else "MultiLineString", frame.srid)
    rows = zip(*layer.columns.values(), strict=True) if layer.columns else [()] * len(blank)
    columns = {
        "street_id": layer.numbers,
        "name": layer.column(section.name) if section.name else blank,
        "level": _levels(layer, section.level) if section.level else blank,
        "attributes": (json.dumps(dict(zip(layer.columns, row, strict=True))) for row in rows),
        "geom": to_database(store, shapely.force_3d(lines) if has_z else lines),
    }
    store.copy("streets", columns)
    _continue_numbering(store, "streets", "street_id")
    say(f"  {len(blank):,} streets from {layer.path.name}, measured in {frame.metric.name}")


def load_zones(workspace: Workspace) -> None:
    """Load the zones as they are; `snap` mends them."""
    section, store = workspace.study.zones, workspace.store
    layer = read(section)
    layer.expect("zones", POLYGONS, POINTS)
    shapes = to_database(store, place_on_streets(store, layer))
    store.empty("zones")
    store.copy("zones", {"feature": layer.numbers, "zone": layer.column(section.id), "geom": shapes})
    _continue_numbering(store, "zones", "feature")
    say(f"  {len(shapes):,} zones from {layer.path.name}")


def load_trips(workspace: Workspace) -> None:
    """Load the trips with their zones as they are written."""
    section, store = workspace.study.trips, workspace.store
    zone_ids = store.columns("SELECT DISTINCT zone FROM zones WHERE zone IS NOT NULL")["zone"]
    trips = read_trips(TripSource(**section.model_dump(exclude={"max_km"})), zone_ids)
    if not trips:
        raise InputError(f"{section.path} holds no trips: it has no rows, or every count is 0. Check it and `count`.")
    store.empty("trips")
    store.copy(
        "trips", dict(zip(("file_row", "origin", "destination", "trips"), zip(*trips, strict=True), strict=True))
    )
    say(f"  {sum(trip.trips for trip in trips):,.2f} trips from {section.path.name}")


def load_existing(workspace: Workspace) -> None:
    """Load the cycleways that the city has, if the study names any."""
    _load_plain(workspace.store, "existing_cycleways", workspace.study.existing, LINES)


def load_crossings(workspace: Workspace) -> None:
    """Load the points that make junctions dearer, if the study names any."""
    _load_plain(workspace.store, "crossing_points", workspace.study.crossings.points, POINTS)


def place_on_streets(store: Store, layer: Layer) -> Geometries:
    """A layer's geometries, flat and in the study's frame. It is an error if it lies away from the streets."""
    shapes: Geometries = shapely.force_2d(stored_frame(store).to_metres(layer))
    bounds = shapely.total_bounds(shapes).tolist()
    apart_m = store.value(
        "SELECT ST_Distance(ST_SetSRID(ST_Extent(geom), 0), ST_MakeEnvelope(%s, %s, %s, %s)) FROM streets", *bounds
    )
    if (apart_m or 0) > 1000:  # noqa: PLR2004
        raise InputError(
            f"{layer.path} does not overlap the streets: it lies {apart_m / 1000:,.0f} km away. "
            "One of the two has the wrong coordinate system; set its `crs` in the study file."
        )
    return shapes


def _load_plain(store: Store, table: str, section: LayerFile | None, dimension: int) -> None:
    store.empty(table)
    if section:
        layer = read(section)
        layer.expect(table.replace("_", " "), dimension)
        kind = shapely.GeometryType.LINESTRING if dimension == LINES else shapely.GeometryType.POINT
        shapes = collected(place_on_streets(store, layer), kind)
        store.copy(table, {"feature": layer.numbers, "geom": to_database(store, shapes)})
        _continue_numbering(store, table, "feature")
        say(f"  {len(shapes):,} {table.replace('_', ' ')} from {layer.path.name}")


def _levels(layer: Layer, column: str) -> list[int]:
    levels = []
    for number, text in zip(layer.numbers, layer.column(column), strict=True):
        level = 0 if text.lower() in _FALSE else 1 if text.lower() in _TRUE else readings(text).get(".", 0.5)
        if level % 1 or abs(level) > 1000:  # noqa: PLR2004
            raise InputError(f"{layer.path}, feature {number}: the level {text!r} must be a whole number, yes or no.")
        levels.append(int(level))
    return levels


def _set_frame(workspace: Workspace, frame: Frame) -> None:
    store = workspace.store
    for table, kind in store.query(
        "SELECT f_table_name, type FROM geometry_columns WHERE f_table_schema = %s AND f_table_name = ANY(%s) "
        "AND f_table_name <> 'streets' AND srid <> %s",
        store.schema,
        TABLES,
        frame.srid,
    ):
        with workspace.rewriting(table):
            _set_geometry_type(store, table, kind, frame.srid)
    crs = frame.srid, frame.metric.to_wkt(), frame.original.to_wkt()
    store.query("UPDATE ciclovias_study SET srid = %s, metric_crs = %s, original_crs = %s", *crs)


def _set_geometry_type(store: Store, table: str, kind: str, srid: int) -> None:
    """QGIS reads a table's kind and coordinate system from its column's type. A user's view on it blocks a change."""
    declared = (
        "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = %s::regclass AND attname = 'geom'"
    )
    if store.value(declared, table).lower() != f"geometry({kind}{f',{srid}' if srid else ''})".lower():
        change = SQL("ALTER TABLE {0} ALTER geom TYPE geometry({1}, {2}) USING ST_SetSRID(geom, {2})")
        store.query(change.format(Identifier(table), Literal(kind), Literal(srid)))


def _continue_numbering(store: Store, table: str, column: str) -> None:
    """So that a feature drawn in QGIS gets a free id."""
    statement = SQL("SELECT setval(pg_get_serial_sequence(%s, %s), max({})) FROM {}")
    store.query(statement.format(Identifier(column), Identifier(table)), table, column)
