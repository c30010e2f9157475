-- Each zone's access point: the vertex inside it that is nearest its centre, else an end of the nearest block.
-- Islands are passed over. Distances are compared to the millimetre, so that rounding does not break ties.
-- A zone that lies wholly beyond `outside_m` of the streets gets none.
-- Variables: far_m, outside_m

DELETE FROM areas
WHERE :outside_m > 0 AND NOT EXISTS (
    SELECT FROM blocks JOIN vertices ON vertex_id = source
    WHERE ST_DWithin(blocks.geom, areas.geom, :outside_m) AND rideable AND NOT on_island
);

INSERT INTO access_points
SELECT zone, vertex_id, ST_Distance(centre, vertex.geom), vertex.geom
FROM areas
JOIN vertices AS vertex ON vertex.vertex_id = coalesce(
    (
        SELECT vertex_id FROM vertices
        WHERE ST_Dimension(areas.geom) = 2 AND ST_Intersects(areas.geom, vertices.geom) AND NOT on_island
          AND may_start
        ORDER BY round(ST_Distance(vertices.geom, centre)::numeric, 3), vertex_id
        LIMIT 1
    ),
    (
        SELECT vertex_id
        FROM (
            SELECT source, target, ST_Distance(blocks.geom, centre) AS distance_m
            FROM blocks
            WHERE rideable AND may_start AND NOT (SELECT on_island FROM vertices WHERE vertex_id = source)
            ORDER BY blocks.geom <-> centre
            LIMIT 4  -- the blocks of one junction may be equally near
        ) AS nearest
        JOIN vertices ON vertex_id IN (source, target)
        ORDER BY round(distance_m::numeric, 3), round(ST_Distance(vertices.geom, centre)::numeric, 3), vertex_id
        LIMIT 1
    )
);
ANALYZE access_points;

INSERT INTO zone_problems (kind, subject, metres, geom)
SELECT 'far_zone', zone, distance_m, ST_PointOnSurface(areas.geom)
FROM access_points JOIN areas USING (zone)
WHERE distance_m > :far_m AND NOT ST_Intersects(areas.geom, access_points.geom);

UPDATE zone_problems SET trips = trips_out + trips_in FROM zone_areas WHERE zone = subject;
