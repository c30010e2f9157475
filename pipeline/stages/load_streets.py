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
from pipeline.study.settings import Study
from pipeline.study.sources import StreetLayer, read_streets
from pipeline.words import _, ngettext, terminal_words

# Boundaries often run down the middle of a street, which must stay whole.
BOUNDARY_MARGIN_M = 25
_FALSE, _TRUE = ("", "no", "false", "f", "n"), ("yes", "true", "t", "y", "si", "sí", "s")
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

    has_z = bool(shapely.has_z(lines).any())
    replace_rows(db, "streets", None)
    _set_frame(db, frame)
    set_geometry_type(db, "streets", "MultiLineStringZ" if has_z else "MultiLineString", frame.srid)
    if section.osm_rules:
        records = layer.features[TAGS].tolist()
        names, levels = [as_text(tags.get(section.name or "name", tags.get("ref"))) for tags in records], None
    else:
        records = list(layer.records())
        names = layer.column(section.name) if section.name else []
        levels = _levels(layer, section.level) if section.level else None
    inside = len(streets.layer.features)
    records[inside:] = [record | {OUTSIDE: "yes"} for record in records[inside:]]

    columns = {
        "street_id": layer.features.index,
        "name": [" / ".join(members(name)) for name in names] or None,
        "level": levels,
        "attributes": [json.dumps(record).replace("\\u0000", "") for record in records],
        "geom": _with_heights(lines) if has_z else lines,
    }
    store_features(db, "streets", GeoDataFrame(pd.DataFrame(columns), geometry="geom"))
    message = ngettext(
        "  {count} street from {file}, measured in {system}",
        "  {count} streets from {file}, measured in {system}",
        inside,
    )
    say(message.format(count=terminal_words().number(inside), file=layer.path.name, system=frame.metric.name))

    left_out = dict(streets.left_out)
    if len(lines) > inside:
        left_out["outside_boundary"] -= int(layer.features.index.isin(streets.nearby.features.index).sum())
        outside_km = shapely.length(lines[inside:]).sum() / 1000
        message = _("  {km} km just outside the boundary can be ridden, but not built on")
        say(message.format(km=terminal_words().number(outside_km, 1)))
    return stray_facts(layer, lines, streets.strays) | {"left_out": left_out}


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
    features = pd.concat([streets.layer.features, pd.concat([stretches, streets.nearby.features])[is_detour]])
    return Layer(streets.layer.path, features), np.r_[inside, detours[is_detour]]


def _with_heights(lines: Geometries) -> Geometries:
    """All lines in three dimensions. One that had no heights gets unknown ones."""
    heights = shapely.get_coordinates(lines, include_z=True)
    raised: Geometries = shapely.set_coordinates(shapely.force_3d(lines), heights)
    return raised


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
