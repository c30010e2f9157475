-- Where the pairs start and end, to be looked at in QGIS.

INSERT INTO trip_ends
SELECT vertex_id, sum(leaving::numeric), sum(arriving::numeric), geom
FROM pairs
CROSS JOIN LATERAL (VALUES (origin_vertex, trips, 0), (destination_vertex, 0, trips))
    AS ends (vertex_id, leaving, arriving)
JOIN vertices USING (vertex_id)
GROUP BY vertex_id, geom;
