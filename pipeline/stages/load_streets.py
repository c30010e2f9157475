"""The first step of load: the streets, which choose the study's coordinate system."""

import json

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.frames import Frame, choose_frame
from gis_loader.geometries import LINES, Geometries, collected
from gis_loader.layers import Layer
from gis_loader.osm.tags import TAGS
from gis_loader.tables.counts import readings
from gis_loader.values import as_text, members
from pipeline.city.detours import OUTSIDE, short_detours
from pipeline.console import say
from pipeline.database.queries import execute
from pipeline.database.records import Facts, reshaping
from pipeline.database.schema import TABLES
from pipeline.database.tables import replace_rows, set_geometry_type
from pipeline.stages.load import store_features, stray_facts
from pipeline.study.settings import Streets, Study
from pipeline.study.sources import StreetLayer, read_streets
from pipeline.words import _, ngettext, number

# Boundaries often run down the middle of a street, which must stay whole.
BOUNDARY_MARGIN_M = 25
# A number beyond this, either way, is no level.
HIGHEST_LEVEL = 1000

# Text that is no number is read as this, which is refused as any fraction is.
_NO_LEVEL = 0.5
_NO = ("", "no", "false", "f", "n")
_YES = ("yes", "true", "t", "y", "si", "sí", "s")
_OTHER_LAYERS = """
SELECT f_table_name, type FROM geometry_columns
WHERE f_table_schema = current_schema AND f_table_name = ANY(:tables) AND f_table_name <> 'streets' AND srid <> :srid
"""


def load_streets(db: Connection, study: Study) -> Facts:
    """Load the streets with all their columns or tags."""
    section = study.streets
    streets = read_streets(section, study.boundary)
    for warning in streets.warnings:
        say("  " + _("Warning: {message}").format(message=warning))

    frame = choose_frame(streets.layer)
    height_unit_m = study.slope.unit_m if study.slope and not study.slope.raster else None
    layer = streets.layer
    lines = frame.to_metres(layer, height_unit_m)
    if streets.boundary is not None:
        nearby = frame.to_metres(streets.nearby, height_unit_m) if len(streets.nearby.features) else lines[:0]
        layer, lines = _cut_to_boundary(streets, lines, nearby, streets.boundary.to_crs(frame.metric))

    # The streets within the boundary come first, and then the detours outside it.
    inside_count = len(streets.layer.features)
    has_z = bool(shapely.has_z(lines).any())
    rows = _rows(section, layer, _with_heights(lines) if has_z else lines, inside_count)

    replace_rows(db, "streets", None)
    _set_frame(db, frame)
    set_geometry_type(db, "streets", "MultiLineStringZ" if has_z else "MultiLineString", frame.srid)
    store_features(db, "streets", rows)

    message = ngettext(
        "  {count} street from {file}, measured in {system}",
        "  {count} streets from {file}, measured in {system}",
        inside_count,
    )
    say(message.format(count=number(inside_count), file=layer.path.name, system=frame.metric.name))

    left_out = dict(streets.left_out)
    if len(lines) > inside_count:
        left_out["outside_boundary"] -= int(layer.features.index.isin(streets.nearby.features.index).sum())
        outside_km = shapely.length(lines[inside_count:]).sum() / 1000
        message = _("  {km} km just outside the boundary can be ridden, but not built on")
        say(message.format(km=number(outside_km, 1)))
    return stray_facts(layer, lines, streets.strays) | {"left_out": left_out}


def _rows(section: Streets, layer: Layer, lines: Geometries, inside_count: int) -> GeoDataFrame:
    """The rows of the table streets."""
    levels = None
    if section.osm_rules:
        records = layer.features[TAGS].tolist()
        names = [as_text(tags.get(section.name or "name", tags.get("ref"))) for tags in records]
    else:
        records = list(layer.records())
        names = layer.column(section.name) if section.name else []
        if section.level:
            levels = _levels(layer, section.level)
    records[inside_count:] = [record | {OUTSIDE: "yes"} for record in records[inside_count:]]

    columns = {
        "street_id": layer.features.index,
        "name": [" / ".join(members(name)) for name in names] or None,
        "level": levels,
        # PostgreSQL cannot hold a null character.
        "attributes": [json.dumps(record).replace("\\u0000", "") for record in records],
        "geom": lines,
    }
    return GeoDataFrame(pd.DataFrame(columns), geometry="geom")


def _cut_to_boundary(
    streets: StreetLayer, lines: Geometries, nearby: Geometries, boundary: GeoSeries
) -> tuple[Layer, Geometries]:
    """The streets and their lines within the boundary, and after them the short detours outside it."""
    area = boundary.buffer(BOUNDARY_MARGIN_M).union_all()
    shapely.prepare(area)
    leaving = ~shapely.contains(area, lines)
    inside = lines.copy()
    inside[leaving] = collected(shapely.line_merge(shapely.intersection(lines[leaving], area), directed=True), LINES)

    # A street with a part inside keeps its number for that part.
    stretches = streets.layer.features[leaving]
    first_free = max(streets.layer.features.index.union(streets.nearby.features.index)) + 1
    stretches = stretches.set_axis(range(first_free, first_free + len(stretches)))

    outside = np.r_[collected(shapely.difference(lines[leaving], area), LINES), nearby]
    detours = short_detours(inside, outside, area)
    is_detour = shapely.is_geometry(detours)
    outside_features = pd.concat([stretches, streets.nearby.features])

    features = pd.concat([streets.layer.features, outside_features[is_detour]])
    return Layer(streets.layer.path, features), np.r_[inside, detours[is_detour]]


def _with_heights(lines: Geometries) -> Geometries:
    """All lines in three dimensions. One that had no heights gets unknown ones."""
    heights = shapely.get_coordinates(lines, include_z=True)
    raised: Geometries = shapely.set_coordinates(shapely.force_3d(lines), heights)
    return raised


def _levels(layer: Layer, column: str) -> list[int]:
    """Each street's level. Of several in one cell, the farthest from the ground counts."""
    levels = []
    for feature, text in zip(layer.features.index, layer.column(column), strict=True):
        level = max(map(_level, members(text)), key=abs, default=0)
        if level % 1 or abs(level) > HIGHEST_LEVEL:
            message = _("{file}, feature {feature}: the level {text!r} must be a whole number, yes or no.")
            raise InputError(message.format(file=layer.path, feature=feature, text=text))
        levels.append(int(level))
    return levels


def _level(text: str) -> float:
    if text.lower() in _NO:
        return 0
    if text.lower() in _YES:
        return 1
    return readings(text).get(".", _NO_LEVEL)


def _set_frame(db: Connection, frame: Frame) -> None:
    """Note the study's coordinate systems, and give the other tables' geometries the metric one."""
    for table, kind in execute(db, _OTHER_LAYERS, tables=TABLES, srid=frame.srid).all():
        with reshaping(db, [table]):
            set_geometry_type(db, table, kind, frame.srid)
    systems = {"srid": frame.srid, "metric": frame.metric.to_wkt(), "original": frame.original.to_wkt()}
    execute(db, "UPDATE ciclovias_study SET srid = :srid, metric_crs = :metric, original_crs = :original", **systems)
