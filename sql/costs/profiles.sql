-- Points at even steps along each block that can be ridden, with the street's own height there if `own_heights`.
-- Variables: own_heights, step_m

SELECT block_id, ST_X(point) AS x, ST_Y(point) AS y,
       (SELECT ST_Z(ST_LineInterpolatePoint(line.geom, ST_LineLocatePoint(line.geom, point)))
        FROM streets, ST_Dump(streets.geom) AS line
        WHERE :own_heights AND streets.street_id = ridden.street_id AND ST_Length(line.geom) > 0
        ORDER BY ST_Distance(line.geom, point) LIMIT 1) AS z
FROM (SELECT *, greatest(round(length_m / :step_m)::integer, 1) AS steps FROM blocks WHERE rideable) AS ridden,
     generate_series(0, steps) AS step, ST_LineInterpolatePoint(geom, step::float8 / steps) AS point
ORDER BY block_id, step
