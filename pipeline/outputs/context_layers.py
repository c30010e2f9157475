"""The layers that do not depend on the budget."""

import numpy as np
import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.geometries import POLYGONS
from pipeline.database.queries import script
from pipeline.database.tables import read_layer
from pipeline.outputs.layers import Layer
from pipeline.outputs.summary import planned_pairs
from pipeline.study.settings import Study
from pipeline.words import Words

MOST_DESIRE_LINES = 20_000
POINT_ZONE_RADIUS_M = 25
# Nothing is drawn farther than this from the streets, so that a slip across the world does not decide a layer's extent.
SURROUNDINGS_M = 50_000

_BLOCKS = """
SELECT block_id, source, target, coalesce(name, '') AS name, length_m,
       coalesce(cost_on, -1) AS cost_on, coalesce(cost_off, -1) AS cost_off,
       coalesce(back_on, -1) AS back_on, coalesce(back_off, -1) AS back_off,
       coalesce(existing::integer, 0) AS existing, coalesce(budget_m, length_m) AS budget_m,
       coalesce(phase, 0) AS phase, coalesce(osm_id, '') AS osm_id, coalesce(highway, '') AS highway,
       coalesce(nullif(block_traits.stress, 0), block_tags.stress, :unknown_stress) AS stress,
       coalesce(no_route::integer, 0) AS no_route,
       no_route IS NULL AS is_street,
       block_id IN (SELECT block_id FROM ordered_blocks WHERE ordered = 'never') AND no_route IS NOT TRUE AS ruled_out,
       geom
FROM blocks
LEFT JOIN block_tags USING (block_id)
LEFT JOIN block_traits USING (block_id)
LEFT JOIN block_costs USING (block_id)
LEFT JOIN candidate_blocks USING (block_id)
LEFT JOIN (SELECT block_id, min(phase) AS phase
           FROM plan_blocks
           JOIN (SELECT budget_km, rank() OVER (ORDER BY budget_km) AS phase FROM plans) AS phases USING (budget_km)
           WHERE built AND :phased GROUP BY block_id) AS first_built USING (block_id)
ORDER BY block_id
"""
_TRIP_ENDS = "SELECT vertex_id AS vertex, trips_out + trips_in AS trips, geom FROM trip_ends ORDER BY 2, 1"
_STRAYS = """
SELECT 'stray_vertex', stray ->> 'subject', NULL, NULL, ST_GeomFromText(stray ->> 'geom', srid)
FROM ciclovias_study, ciclovias_steps, jsonb_array_elements(facts -> 'strays') AS stray
"""
_PROBLEMS = """
SELECT kind, coalesce(subject, '') AS subject, coalesce(metres, 0) AS metres, coalesce(trips, 0) AS trips, geom
FROM ({every_problem}) AS problems ORDER BY 1, 4 DESC, 2, 5
"""
# A pair that the fit added has no zones, so its line runs between its vertices.
_DESIRE_LINES = """
WITH between_zones AS (
    SELECT least(origin_zone, destination_zone) AS one, greatest(origin_zone, destination_zone) AS other,
           sum(trips) AS trips
    FROM {pairs} WHERE origin_zone <> '' AND destination_zone <> '' GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT :most
), added AS (
    SELECT least(origin_vertex, destination_vertex) AS one, greatest(origin_vertex, destination_vertex) AS other,
           sum(trips) AS trips
    FROM fitted_pairs WHERE origin_zone = '' OR destination_zone = '' GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT :most
), busiest AS (
    SELECT a.zone AS origin, b.zone AS dest, trips, ST_MakeLine(a.geom, b.geom) AS geom
    FROM between_zones JOIN access_points AS a ON a.zone = one JOIN access_points AS b ON b.zone = other
    UNION ALL
    SELECT '', '', trips, ST_MakeLine(a.geom, b.geom)
    FROM added JOIN vertices AS a ON a.vertex_id = one JOIN vertices AS b ON b.vertex_id = other
    ORDER BY 3 DESC, 1, 2, 4 LIMIT :most
)
SELECT * FROM busiest ORDER BY trips, origin, dest, geom
"""
_ACCESS = "SELECT zone, vertex_id AS vertex, distance_m, geom FROM access_points ORDER BY 1"
_CROSSINGS = """
SELECT crossing_id AS crossing, name, stress, signals::integer, cost_m, coalesce(budget_m, -1) AS budget_m, geom
FROM crossings ORDER BY 1
"""


def read_blocks(db: Connection, study: Study) -> GeoDataFrame:
    """Every block. Candidates and the stand-ins for a missing route are among them, but are not `is_street`."""
    return read_layer(db, _BLOCKS, phased=study.plan.phased, unknown_stress=1 if study.streets.osm_rules else 0)


def read_problems(db: Connection, blocks: GeoDataFrame, words: Words) -> GeoDataFrame:
    """Every problem, the worst of each kind first. One that lies far away is moved to the edge of the streets."""
    queries = [script(f"export/{name}.sql") for name in ("street_problems", "dropped_trips")]
    queries += [f"SELECT kind, subject, metres, trips, geom FROM {name}_problems" for name in ("zone", "count")]
    queries.append(_STRAYS)
    every_problem = " UNION ALL ".join(f"({query})" for query in queries)
    found = read_layer(db, _PROBLEMS.format(every_problem=every_problem))

    far = found["geom"].notna() & ~found.intersects(_surroundings(blocks))
    ways_out = shapely.shortest_line(shapely.box(*blocks.total_bounds), found["geom"][far].to_numpy())
    found.loc[far, "geom"] = shapely.get_point(ways_out, 0)

    messages = map(words.problem_message, found["kind"], found["subject"], found["metres"])
    found["message"] = np.array(list(messages), object)
    return found.astype({"trips": float})[["kind", "message", "trips", "geom"]]


def context_layers(db: Connection, study: Study, blocks: GeoDataFrame, problems: GeoDataFrame) -> list[Layer]:
    """Those that apply to the study, from the top of the map down."""
    crossings = read_layer(db, _CROSSINGS)
    desire_lines = read_layer(db, _DESIRE_LINES.format(pairs=planned_pairs(db)), most=MOST_DESIRE_LINES)
    from_osm = study.streets.osm_rules is not None
    directed = any((blocks[f"cost_{state}"] != blocks[f"back_{state}"]).any() for state in ("on", "off"))
    # By the name of a layer, or of a column of the blocks.
    applies = {
        "back_on": directed,
        "back_off": directed,
        "existing": study.existing is not None or blocks["existing"].any(),
        "budget_m": (blocks["budget_m"] != blocks["length_m"]).any(),
        "phase": study.plan.phased,
        "ruled_out": blocks["ruled_out"].any(),
        "trip_ends": study.demand is not None,
        "osm_id": from_osm,
        "highway": from_osm,
        "stress": from_osm or any(rule.stress for rule in study.streets.rules),
        "no_route": blocks["no_route"].any(),
        "crossings_today": len(crossings) > 0,
    }

    columns = [name for name in blocks.drop(columns=["ruled_out", "is_street"]) if applies.get(name, True)]
    lengths = ["block_id", "name", "length_m", "geom"]
    rated = blocks["is_street"] & (blocks["cost_on"] >= 0) & (blocks["stress"] > 0)
    layers = [
        Layer("problems", "Point", problems[shapely.get_num_coordinates(problems["geom"]) > 0]),
        Layer("access", "Point", read_layer(db, _ACCESS)),
        Layer("trip_ends", "Point", read_layer(db, _TRIP_ENDS)),
        Layer("crossings_today", "Point", crossings),
        Layer("desire_lines", "LineString", desire_lines),
        Layer("existing", "LineString", blocks.loc[blocks["existing"] == 1, lengths]),
        Layer("ruled_out", "LineString", blocks.loc[blocks["ruled_out"], lengths]),
        Layer("stress", "LineString", blocks.loc[rated, ["block_id", "name", "stress", "geom"]]),
        Layer("blocks", "LineString", blocks[columns]),
        _zones(db, blocks),
    ]
    return [layer for layer in layers if applies.get(layer.kind, True)]


def _zones(db: Connection, blocks: GeoDataFrame) -> Layer:
    zones = read_layer(db, "SELECT zone, trips_out, trips_in, geom FROM zone_areas ORDER BY zone")
    zones = zones[zones.intersects(_surroundings(blocks))].copy()

    # A shapefile holds one kind of geometry.
    is_point = shapely.get_dimensions(zones["geom"]) < POLYGONS
    if is_point.all():
        zones["geom"] = zones["geom"].centroid
        return Layer("zones", "Point", zones)

    zones.loc[is_point, "geom"] = zones["geom"][is_point].buffer(POINT_ZONE_RADIUS_M)
    return Layer("zones", "MultiPolygon", zones)


def _surroundings(blocks: GeoDataFrame) -> shapely.Geometry:
    return shapely.box(*blocks.total_bounds).buffer(SURROUNDINGS_M, join_style="mitre")
