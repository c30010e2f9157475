"""load: the user's files into tables, in metres."""

import json

import numpy as np
import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.frames import Frame, choose_frame
from gis_loader.geometries import LINES, POINTS, POLYGONS, Geometries, collected
from gis_loader.layers import Layer, LayerSource, read_layer
from gis_loader.strays import as_streets, without_no_data
from gis_loader.tables.counts import readings
from gis_loader.trips import TripSource, read_trips
from gis_loader.values import members
from pipeline.console import say
from pipeline.database.queries import execute, value
from pipeline.database.records import Facts, reshaping
from pipeline.database.schema import TABLES
from pipeline.database.tables import continue_numbering, replace_rows, set_geometry_type, stored_frame
from pipeline.study.settings import LayerFile, Study

_FALSE, _TRUE = ("", "no", "false", "f", "n"), ("yes", "true", "t", "y", "si", "sí", "s")
_OTHER_LAYERS = """
SELECT f_table_name, type FROM geometry_columns
WHERE f_table_schema = current_schema AND f_table_name = ANY(:tables) AND f_table_name <> 'streets' AND srid <> :srid
"""
MOST_APART_M = 1000


def read(section: LayerFile) -> Layer:
    """The layer that a section of the study names."""
    return read_layer(
        LayerSource(section.path, section.layer, section.crs, section.encoding, section.keep, section.x, section.y)
    )


def load_streets(db: Connection, study: Study) -> Facts:
    """Load the streets with all their columns, and choose the frame by them."""
    section, layer = study.streets, read(study.streets)
    layer.expect("streets", LINES)
    layer, strays = as_streets(layer)
    frame = choose_frame(layer)
    lines = frame.to_metres(layer, study.slope.unit_m if study.slope and not study.slope.raster else None)
    has_z = bool(shapely.has_z(lines).any())
    replace_rows(db, "streets", None)
    _set_frame(db, frame)
    set_geometry_type(db, "streets", "MultiLineStringZ" if has_z else "MultiLineString", frame.srid)
    columns = {
        "street_id": layer.features.index,
        "name": [" / ".join(members(name)) for name in layer.column(section.name)] if section.name else None,
        "level": _levels(layer, section.level) if section.level else None,
        "attributes": list(map(json.dumps, layer.records())),
    }
    _store(db, "streets", GeoDataFrame(columns | {"geom": _with_heights(lines) if has_z else lines}, geometry="geom"))
    say(f"  {len(lines):,} streets from {layer.path.name}, measured in {frame.metric.name}")
    return _strays(layer, lines, strays)


def load_zones(db: Connection, study: Study) -> Facts:
    """Load the zones as they are; `snap` mends them."""
    layer = read(study.zones)
    layer.expect("zones", POLYGONS, POINTS)
    layer, strays = without_no_data(layer)
    zones = place_on_streets(db, layer).assign(zone=layer.column(study.zones.id))
    _store(db, "zones", zones)
    say(f"  {len(layer.features):,} zones from {layer.path.name}")
    return _strays(layer, zones["geom"].to_numpy(), strays)


def load_trips(db: Connection, study: Study) -> Facts:
    """Load the trips with their zones as they are written."""
    section = study.trips
    zone_ids = list(execute(db, "SELECT DISTINCT zone FROM zones WHERE zone IS NOT NULL").scalars())
    trips = read_trips(TripSource(**section.model_dump(exclude={"max_km"})), zone_ids)
    if trips.empty:
        raise InputError(f"{section.path} holds no trips: it has no rows, or every count is 0. Check it and `count`.")
    replace_rows(db, "trips", trips)
    say(f"  {trips['trips'].sum():,.2f} trips from {section.path.name}")
    return {"counts_ignored": trips.attrs.get("counts_ignored", [])}


def load_existing(db: Connection, study: Study) -> Facts:
    """Load the cycleways that the city has, if the study names any."""
    return _load_plain(db, "existing_cycleways", study.existing, LINES)


def load_crossings(db: Connection, study: Study) -> Facts:
    """Load the points that make junctions dearer, if the study names any."""
    return _load_plain(db, "crossing_points", study.crossings.points, POINTS)


def place_on_streets(db: Connection, layer: Layer, dimension: int | None = None) -> GeoDataFrame:
    """Each `feature` with its `geom`, flat and in metres, and only its parts of one dimension if that is given."""
    frame = stored_frame(db)
    shapes = shapely.force_2d(frame.to_metres(layer))
    extent = shapely.from_wkt(value(db, "SELECT ST_AsText(ST_Extent(geom)) FROM streets"))
    apart_m = min(np.nanmin(shapely.distance(shapes, extent)), 2e7)
    # Points may lie all around the streets. Their middle says whether the layer as a whole is elsewhere.
    around = shapely.box(*np.quantile(shapely.get_coordinates(shapes), (0.1, 0.9), axis=0, method="nearest").ravel())
    if apart_m > MOST_APART_M and not around.intersects(extent):
        raise InputError(
            f"{layer.path} does not overlap the streets: it lies {apart_m / 1000:,.0f} km away. "
            "One of the two has the wrong coordinate system; set its `crs` in the study file."
        )
    shapes = shapes if dimension is None else collected(shapes, dimension)
    return GeoDataFrame({"feature": layer.features.index, "geom": shapes}, geometry="geom", crs=frame.metric)


def _load_plain(db: Connection, table: str, section: LayerFile | None, dimension: int) -> Facts:
    if section is None:
        replace_rows(db, table, None)
        return {}
    layer = read(section)
    layer.expect(table.replace("_", " "), dimension)
    layer, strays = as_streets(layer) if dimension == LINES else without_no_data(layer)
    features = place_on_streets(db, layer, dimension)
    _store(db, table, features)
    say(f"  {len(layer.features):,} {table.replace('_', ' ')} from {layer.path.name}")
    return _strays(layer, features["geom"].to_numpy(), strays)


def _strays(layer: Layer, shapes: Geometries, numbers: list[int]) -> Facts:
    """Each feature that had a stray vertex, placed on what is left of it, or else on a feature that is whole."""
    anywhere = next(iter(shapes[shapely.is_geometry(shapes)]), None)
    places = [shapes[layer.features.index.get_loc(number)] or anywhere for number in numbers]
    return {
        "strays": [
            {"subject": f"{layer.path.name} #{number}", "geom": shapely.to_wkt(shapely.point_on_surface(place))}
            for number, place in zip(numbers, places, strict=True)
        ]
    }


def _with_heights(lines: Geometries) -> Geometries:
    """All lines in three dimensions. One that had no heights gets unknown ones."""
    heights = shapely.get_coordinates(lines, include_z=True)
    raised: Geometries = shapely.set_coordinates(shapely.force_3d(lines), heights)
    return raised


def _store(db: Connection, table: str, features: GeoDataFrame) -> None:
    """The first column numbers the features."""
    replace_rows(db, table, features)
    continue_numbering(db, table, features.columns[0])


def _levels(layer: Layer, column: str) -> list[int]:
    def level_of(text: str) -> float:
        return 0 if text.lower() in _FALSE else 1 if text.lower() in _TRUE else readings(text).get(".", 0.5)

    levels = []
    for number, text in zip(layer.features.index, layer.column(column), strict=True):
        level = max(map(level_of, members(text)), key=abs, default=0)
        if level % 1 or abs(level) > 1000:  # noqa: PLR2004
            raise InputError(f"{layer.path}, feature {number}: the level {text!r} must be a whole number, yes or no.")
        levels.append(int(level))
    return levels


def _set_frame(db: Connection, frame: Frame) -> None:
    for table, kind in execute(db, _OTHER_LAYERS, tables=TABLES, srid=frame.srid).all():
        with reshaping(db, [table]):
            set_geometry_type(db, table, kind, frame.srid)
    systems = {"srid": frame.srid, "metric": frame.metric.to_wkt(), "original": frame.original.to_wkt()}
    execute(db, "UPDATE ciclovias_study SET srid = :srid, metric_crs = :metric, original_crs = :original", **systems)
