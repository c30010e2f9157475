"""The zone in which each end of a trip lies: by its id where it has one, and otherwise by its location."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.geometries import POLYGONS, Geometries
from pipeline.city.arrays import as_complex
from pipeline.database.queries import value
from pipeline.database.tables import read_layer, read_numbers, read_table

NO_ZONE = ""
# Census blocks often leave out the streets between them.
BESIDE_ZONE_M = 50

_ZONES = """
SELECT trim(zone) AS zone, coalesce(max(priority), 1) AS priority, sum(residents) AS residents,
       ST_CollectionExtract(ST_Union(ST_MakeValid(geom))) AS geom
FROM zones WHERE trim(zone) <> '' AND NOT ST_IsEmpty(geom) GROUP BY 1 ORDER BY 1
"""
_VERTICES = "SELECT vertex_id, ST_X(geom) AS x, ST_Y(geom) AS y FROM vertices ORDER BY 1"
_OWN_POINTS = "SELECT zone, ST_X(geom) AS x, ST_Y(geom) AS y FROM places WHERE GeometryType(geom) = 'POINT'"


def read_zones(db: Connection) -> GeoDataFrame:
    """One row for each id of [zones], with its `priority` and `residents`."""
    return read_layer(db, _ZONES).astype({"priority": float, "residents": float})


def vertex_positions(db: Connection) -> pd.DataFrame:
    """`x` and `y` by vertex id."""
    return read_numbers(db, _VERTICES).set_index("vertex_id")


def planned_pairs(db: Connection) -> pd.DataFrame:
    """The rows of fitted_pairs, or of pairs if nothing was fitted."""
    table = "fitted_pairs" if value(db, "SELECT EXISTS (TABLE fitted_pairs)") else "pairs"
    return read_table(db, f"SELECT * FROM {table} ORDER BY 1, 2, 3, 4")


def trip_ends(db: Connection, pairs: pd.DataFrame) -> pd.DataFrame:
    """All the pairs' origins and then all their destinations, with `vertex_id`, `trips`, `x` and `y`.

    `zone` is NO_ZONE for an end that came as coordinates, or that a fit added.
    """
    ends = pd.DataFrame(
        {
            "zone": np.r_[pairs["origin_zone"], pairs["destination_zone"]],
            "vertex_id": np.r_[pairs["origin_vertex"], pairs["destination_vertex"]],
            "trips": np.tile(pairs["trips"], 2),
        }
    ).join(vertex_positions(db), on="vertex_id")
    if not value(db, "SELECT EXISTS (TABLE places)"):
        return ends

    # The nearest vertex may lie across a zone's border from the trip's own end.
    own_points = read_table(db, _OWN_POINTS).drop_duplicates("zone").set_index("zone").astype(float)
    for axis in ("x", "y"):
        ends[axis] = ends["zone"].map(own_points[axis]).fillna(ends[axis])
    return ends.assign(zone=NO_ZONE)


def zones_of_ends(ends: pd.DataFrame, zones: GeoDataFrame) -> pd.Series:
    """Each end's own zone, or else the one in which it lies."""
    unnamed = ends["zone"] == NO_ZONE
    return ends["zone"].mask(unnamed, zones_at(ends[unnamed], zones))


def zones_at(positions: pd.DataFrame, zones: GeoDataFrame) -> pd.Series:
    """The zone at each `x` and `y`. On a border it is the first by id. If all zones are points, it is the nearest."""
    places, place_of_row = np.unique(as_complex(positions[["x", "y"]].to_numpy(float)), return_inverse=True)
    points: Geometries = np.asarray(shapely.points(places.real, places.imag))
    shapes = zones["geom"].to_numpy()

    names = np.array([*zones["zone"], NO_ZONE], object)
    nowhere = len(zones)
    found = np.full(len(points), nowhere)

    around, inside = shapely.STRtree(points).query(shapes, predicate="intersects")
    np.minimum.at(found, inside, around)

    outside = np.flatnonzero(found == nowhere)
    reach_m = BESIDE_ZONE_M if (shapely.get_dimensions(shapes) == POLYGONS).any() else None
    beside, nearest = shapely.STRtree(shapes).query_nearest(points[outside], max_distance=reach_m)
    np.minimum.at(found, outside[beside], nearest)

    return pd.Series(names[found[place_of_row]], positions.index)
