-- Where lines meet in mid-line, and so must be cut.
-- Variables: join_m, link_m, crossings ('auto', 'join' or 'apart'), has_levels

CREATE TEMP TABLE line_ends ON COMMIT DROP AS
SELECT line_id, 0::float8 AS at_m, ST_StartPoint(geom) AS point FROM lines
UNION ALL
SELECT line_id, length_m, ST_EndPoint(geom) FROM lines;
CREATE INDEX ON line_ends USING gist (point);
ANALYZE line_ends;

-- Each two parts that come close, leaving out the many straight ones, with 4 points together, that only share an end.
CREATE TEMP TABLE neighbours ON COMMIT DROP AS
SELECT a.line_id, a.offset_m, a.length_m, a.geom,
       b.line_id AS other_id, b.offset_m AS other_offset_m, b.length_m AS other_length_m, b.geom AS other
FROM parts AS a
JOIN parts AS b ON a.geom && b.geom AND (a.line_id, a.offset_m) < (b.line_id, b.offset_m)
WHERE ST_NPoints(a.geom) + ST_NPoints(b.geom) > 4
   OR NOT (ST_StartPoint(a.geom) = ST_StartPoint(b.geom) OR ST_StartPoint(a.geom) = ST_EndPoint(b.geom)
           OR ST_EndPoint(a.geom) = ST_StartPoint(b.geom) OR ST_EndPoint(a.geom) = ST_EndPoint(b.geom));

-- An end on another line, or off it by rounding. Levels change only where both lines end, so an end under a bridge
-- does not touch it.
CREATE TEMP TABLE touches ON COMMIT DROP AS
SELECT line_id, at_m, point
FROM (
    SELECT part.line_id, part.offset_m + part.length_m * ST_LineLocatePoint(part.geom, e.point) AS at_m,
           ST_ClosestPoint(part.geom, e.point) AS point, e.line_id AS end_of, e.at_m AS end_at_m
    FROM line_ends AS e
    JOIN parts AS part ON ST_DWithin(part.geom, e.point, :join_m + 1e-6)
    WHERE part.offset_m > 0 OR NOT e.point = ST_StartPoint(part.geom)
) AS near
JOIN lines USING (line_id)
WHERE at_m > 1e-6 AND at_m < length_m - 1e-6
  -- An end touches its own line only if that loops back to it.
  AND (line_id <> end_of OR abs(at_m - end_at_m) > 4 * :join_m + 1e-6)
  AND (least(at_m, length_m - at_m) <= :join_m
       OR level = (SELECT level FROM lines AS ending WHERE ending.line_id = end_of));

-- Points that two lines share away from their ends: where they cross, and the ends of a stretch of overlap.
CREATE TEMP TABLE intersections ON COMMIT DROP AS
WITH shared AS MATERIALIZED (
    SELECT *, ST_Intersection(geom, other) AS common FROM neighbours WHERE ST_Intersects(geom, other)
), located AS (
    SELECT line_id, other_id, spot.overlap, dumped.geom AS point,
           offset_m + length_m * ST_LineLocatePoint(shared.geom, dumped.geom) AS at_m,
           other_offset_m + other_length_m * ST_LineLocatePoint(other, dumped.geom) AS other_at_m
    FROM shared
    CROSS JOIN LATERAL (VALUES (ST_CollectionExtract(common, 1), false),
                               (ST_Boundary(ST_LineMerge(ST_CollectionExtract(common, 2))), true))
        AS spot (geom, overlap)
    CROSS JOIN ST_Dump(spot.geom) AS dumped
)
SELECT located.*, a.level = b.level AS same_level, concat_ws(' / ', a.name, b.name) AS names,
       -- Where both lines have a node of their own, as OpenStreetMap's ways do, someone drew a junction.
       ST_DWithin(ST_Points(a.geom), point, 1e-6) AND ST_DWithin(ST_Points(b.geom), point, 1e-6) AS drawn,
       -- A line that crosses another and ends in nothing a few metres on has overshot a junction.
       EXISTS (
           SELECT FROM line_ends AS e
           WHERE ST_DWithin(e.point, located.point, :link_m) AND e.line_id IN (a.line_id, b.line_id) AND NOT EXISTS (
               SELECT FROM parts WHERE ST_DWithin(parts.geom, e.point, :join_m + 1e-6) AND parts.line_id <> e.line_id
           )
       ) AS overshoot,
       true AS joined
FROM located
JOIN lines AS a ON a.line_id = located.line_id
JOIN lines AS b ON b.line_id = located.other_id
WHERE least(at_m, a.length_m - at_m, other_at_m, b.length_m - other_at_m) > :join_m + 1e-6
  AND (a.line_id <> b.line_id OR abs(at_m - other_at_m) > 1e-6);

-- A layer is already cut when most junctions were drawn as such: ends that meet, or a node on each line. The few lines
-- that cross in it with no node are bridges and tunnels.
WITH mid_line AS (
    SELECT ST_SnapToGrid(point, 0.01) AS spot, drawn FROM intersections WHERE NOT overlap
    UNION
    SELECT ST_SnapToGrid(point, 0.01), ST_DWithin(ST_Points(geom), point, 1e-6)
    FROM touches JOIN lines USING (line_id)
    WHERE least(at_m, length_m - at_m) > :join_m
), meetings AS (
    SELECT count(DISTINCT cluster) AS of_three_ends
    FROM (SELECT ST_ClusterDBSCAN(point, :join_m + 1e-6, 3) OVER () AS cluster FROM line_ends) AS clustered
), layer AS (
    SELECT (SELECT of_three_ends FROM meetings) + count(*) FILTER (WHERE drawn)
           > count(*) FILTER (WHERE NOT drawn) AS already_cut
    FROM mid_line
)
UPDATE intersections
SET joined = CASE
    WHEN :has_levels THEN same_level
    WHEN overlap THEN true
    WHEN :'crossings' = 'auto' THEN drawn OR overshoot OR NOT (SELECT already_cut FROM layer)
    ELSE :'crossings' = 'join'
END;

INSERT INTO street_problems (kind, subject, geom)
SELECT DISTINCT ON (ST_SnapToGrid(point, 0.01)) 'crossing_apart', names, point FROM intersections WHERE NOT joined;
