"""Opens the files that a study names."""

from collections import Counter
from typing import NamedTuple

import shapely
from geopandas import GeoSeries

from gis_loader.errors import InputError
from gis_loader.frames import crs_of
from gis_loader.geometries import LINES, POLYGONS
from gis_loader.layers import Layer, LayerSource, read_layer
from gis_loader.osm.boundaries import named_boundary
from gis_loader.osm.tags import TAGS, export_warnings, with_tags
from gis_loader.osm.ways import read_ways
from gis_loader.strays import as_streets, unit_m
from gis_loader.values import kept_rows
from pipeline.study.settings import Boundary, LayerFile, Streets
from pipeline.words import _

# Well past the longest detour outside a boundary, even where the map stretches distances.
_NEARBY_M = 1000
# A box's sides are curves in another coordinate system, so they get a point this often.
_BOX_STEP_DEG = 0.01


class StreetLayer(NamedTuple):
    """A study's streets.

    Attributes:
        layer: The streets that touch the boundary, or all if there is none.
        boundary: The boundary, if there is one.
        strays: The features that had stray vertices.
        left_out: How many streets were left out, by reason.
        nearby: The streets a little way outside the boundary, which count as left out.
        warnings: What an export of OpenStreetMap has lost of its tags.
    """

    layer: Layer
    boundary: GeoSeries | None
    strays: list[int]
    left_out: Counter[str]
    nearby: Layer
    warnings: list[str]


def read(section: LayerFile) -> Layer:
    """The layer that a section of the study names."""
    return read_layer(
        LayerSource(section.path, section.layer, section.crs, section.encoding, section.keep, section.x, section.y)
    )


def read_streets(section: Streets, boundary: Boundary | None) -> StreetLayer:
    """The streets as multi-lines. Those from OpenStreetMap have their tags in one column."""
    area = _area(section, boundary) if boundary else None
    streets = _from_extract(section, area) if section.is_extract else _from_layer(section)
    return streets if area is None else _within(streets, area)


def _from_extract(section: Streets, area: GeoSeries | None) -> StreetLayer:
    bounds = None if area is None else tuple(area.to_crs(4326).total_bounds)
    ways, left_out = read_ways(section.path, bounds)

    tested = {tag: [tags.get(tag, "") for tags in ways.features[TAGS]] for tag in section.keep}
    kept = kept_rows(tested, section.keep, len(ways.features), ways.path)
    layer = Layer(ways.path, ways.features.iloc[kept])
    return StreetLayer(layer, boundary=None, strays=[], left_out=left_out, nearby=_emptied(layer), warnings=[])


def _from_layer(section: Streets) -> StreetLayer:
    as_read = read(section)
    as_read.expect(_("streets"), LINES)
    layer, strays = as_streets(as_read)

    warnings = []
    if section.osm:
        warnings = export_warnings(layer)
        layer = with_tags(layer)
    return StreetLayer(
        layer, boundary=None, strays=strays, left_out=Counter(), nearby=_emptied(layer), warnings=warnings
    )


def _emptied(layer: Layer) -> Layer:
    return Layer(layer.path, layer.features.iloc[:0])


def _within(streets: StreetLayer, boundary: GeoSeries) -> StreetLayer:
    """The streets that touch a boundary."""
    layer = streets.layer
    crs = crs_of(layer)
    shape = boundary.to_crs(crs.to_2d()).union_all()
    shapely.prepare(shape)

    is_inside = shapely.intersects(shape, layer.geometries)
    if not is_inside.any():
        message = _("No street of {path} lies within [boundary]. Check its place and coordinate system.")
        raise InputError(message.format(path=layer.path))

    inside = layer.features[is_inside]
    outside = layer.features[~is_inside]
    is_near = shapely.dwithin(shape, layer.geometries[~is_inside], _NEARBY_M / unit_m(crs))

    left_out = streets.left_out.copy()
    left_out["outside_boundary"] += len(outside)
    return streets._replace(
        layer=Layer(layer.path, inside),
        boundary=boundary,
        strays=[feature for feature in streets.strays if feature in inside.index],
        left_out=left_out,
        nearby=Layer(layer.path, outside[is_near]),
    )


def _area(streets: Streets, boundary: Boundary) -> GeoSeries:
    """The area that [boundary] gives: as a file, as a name in the extract, or as a box."""
    if boundary.path:
        file = LayerFile.model_construct(**{name: getattr(boundary, name) for name in LayerFile.model_fields})
        layer = read(file)
        layer.expect(_("a boundary"), POLYGONS)
        return GeoSeries(shapely.make_valid(layer.geometries), crs=crs_of(layer))
    if boundary.name:
        return GeoSeries([named_boundary(streets.path, boundary.name)], crs=4326)

    west, south, east, north = boundary.box or []
    return GeoSeries([shapely.box(west, south, east, north).segmentize(_BOX_STEP_DEG)], crs=4326)
