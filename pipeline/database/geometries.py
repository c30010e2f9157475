"""Geometries on their way into and out of a study's tables, and the coordinate system that they are in."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS

from gis_loader.frames import Frame
from gis_loader.layers import Geometries
from pipeline.database.store import Store


def stored_frame(store: Store) -> Frame:
    """The frame that `load` chose."""
    return Frame(*map(CRS, store.query("SELECT metric_crs, original_crs FROM ciclovias_study")[0]))


def to_database(store: Store, geometries: Geometries) -> Geometries:
    """Geometries in the study's frame, as COPY takes them."""
    srid = store.value("SELECT srid FROM ciclovias_study")
    encoded: Geometries = shapely.to_wkb(shapely.set_srid(geometries, srid), hex=True, include_srid=True)
    return encoded


def from_database(encoded: Sequence[str | None]) -> Geometries:
    """The geometries of a column."""
    geometries: Geometries = shapely.from_wkb(np.array([text and bytes.fromhex(text) for text in encoded], object))
    return geometries


def collected(geometries: Geometries, kind: shapely.GeometryType) -> Geometries:
    """Each geometry's lines, or points, as one multi-geometry; None if it has none."""
    parts, owner = shapely.get_parts(geometries, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    wanted = (shapely.get_type_id(parts) == kind) & ~shapely.is_empty(parts)
    gather = shapely.multilinestrings if kind == shapely.GeometryType.LINESTRING else shapely.multipoints
    gathered = np.full(len(geometries), None)
    if wanted.any():
        gather(parts[wanted], indices=owner[inner][wanted], out=gathered)
    return gathered
