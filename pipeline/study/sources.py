"""Opens the files that a study names."""

from collections import Counter
from typing import NamedTuple

import shapely
from geopandas import GeoSeries
from pyproj import CRS

from gis_loader.errors import InputError
from gis_loader.frames import crs_of
from gis_loader.geometries import LINES, POLYGONS
from gis_loader.layers import Layer, LayerSource, read_layer
from gis_loader.osm.boundaries import named_boundary
from gis_loader.osm.tags import TAGS, export_warnings, with_tags
from gis_loader.osm.ways import read_ways
from gis_loader.strays import DEGREE_M, as_streets
from gis_loader.values import kept_rows
from pipeline.study.settings import Boundary, LayerFile, Streets

# Well past the longest detour outside a boundary, even where the map stretches distances.
_NEARBY_M = 1000


class StreetLayer(NamedTuple):
    """The streets that touch the boundary, if there is one; those that had stray vertices; and what was left out.

    `nearby` has the streets a little way outside the boundary, which count as left out.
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
    strays: list[int] = []
    warnings: list[str] = []
    left_out = Counter[str]()
    if section.is_extract:
        layer, left_out = read_ways(section.path, None if area is None else tuple(area.to_crs(4326).total_bounds))
        tested = {tag: [tags.get(tag, "") for tags in layer.features[TAGS]] for tag in section.keep}
        layer = Layer(layer.path, layer.features.iloc[kept_rows(tested, section.keep, len(layer.features), layer.path)])
    else:
        layer = read(section)
        layer.expect("streets", LINES)
        layer, strays = as_streets(layer)
        if section.osm:
            warnings = export_warnings(layer)
            layer = with_tags(layer)

    nearby = Layer(layer.path, layer.features.iloc[:0])
    if area is not None:
        shape = area.to_crs(crs_of(layer).to_2d()).union_all()
        shapely.prepare(shape)
        inside = shapely.intersects(shape, layer.geometries)
        if not inside.any():
            raise InputError(
                f"No street of {layer.path} lies within [boundary]. Check its place and coordinate system."
            )
        left_out["outside_boundary"] += int((~inside).sum())
        outside = layer.features[~inside]
        is_near = shapely.dwithin(shape, layer.geometries[~inside], _NEARBY_M / _unit_m(crs_of(layer)))
        nearby = Layer(layer.path, outside[is_near])
        layer = Layer(layer.path, layer.features[inside])

    strays = [number for number in strays if number in layer.features.index]
    return StreetLayer(layer, area, strays, left_out, nearby, warnings)


def _unit_m(crs: CRS) -> float:
    return DEGREE_M if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def _area(streets: Streets, boundary: Boundary) -> GeoSeries:
    if boundary.path:
        layer = read(LayerFile.model_construct(**{name: getattr(boundary, name) for name in LayerFile.model_fields}))
        layer.expect("a boundary", POLYGONS)
        return GeoSeries(shapely.make_valid(layer.geometries), crs=crs_of(layer))
    if boundary.name:
        return GeoSeries([named_boundary(streets.path, boundary.name)], crs=4326)
    return GeoSeries([shapely.box(*boundary.box or ()).segmentize(0.01)], crs=4326)
