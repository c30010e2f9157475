-- Which blocks lie under lines that were drawn apart from the streets, such as existing cycleways.
-- Reads the temporary table drawn (line, geom), and leaves drawn_samples with the block that each 5 m matched.
-- Variables: within_m, angle_deg, both_carriageways

-- A path on a bridge or in an underpass is a likely place for a cycleway, so it counts as on the ground.
CREATE TEMP TABLE drawn_near ON COMMIT DROP AS
SELECT block_id, blocks.name, length_m, blocks.geom,
       attributes ->> 'highway' IN ('footway', 'steps') AS footway,
       lower(attributes ->> 'oneway') IN ('yes', 'true', '1', '-1') AS one_way,
       (level <> 0 OR attributes ->> 'layer' ~ '^-?[1-9]'
        OR lower(attributes ->> 'tunnel') NOT IN ('', 'no', 'n', 'f', 'false', '0', 'building_passage')
        OR lower(attributes ->> 'bridge') NOT IN ('', 'no', 'n', 'f', 'false', '0')) IS TRUE
       AND (attributes ->> 'highway' IN ('cycleway', 'path')) IS NOT TRUE AS off_ground
FROM blocks LEFT JOIN streets USING (street_id)
WHERE rideable AND length_m > 0
  AND block_id IN (SELECT block_id FROM blocks JOIN drawn ON ST_DWithin(blocks.geom, drawn.geom, :within_m));
CREATE INDEX ON drawn_near USING gist (geom);
ANALYZE drawn_near;

-- Each sample takes the nearest block that runs its way, so a street that only crosses the line is never taken.
-- On a median it keeps to the carriageway on its left: flitting between the two would leave gaps in both.
-- A footway counts as farther than it is, since a line drawn along a street means the street and not its pavement.
-- A road in a tunnel or on a viaduct gives way to a street on the ground that is abreast and at most 12 m farther,
-- unless the line is a copy of that road to the millimetre, as the lines of a plan are.
-- With both_carriageways the caller matches each line in both directions, and carriageways need not share a name.
CREATE TEMP TABLE drawn_samples ON COMMIT DROP AS
SELECT line, segment.path AS place, segment.geom, ST_Length(segment.geom) AS length_m, nearest.*,
       nearest.block_id IS NOT NULL AS beside_a_street
FROM drawn
CROSS JOIN ST_DumpSegments(ST_Segmentize(drawn.geom, 5)) AS segment
CROSS JOIN ST_Centroid(segment.geom) AS point
CROSS JOIN ST_Azimuth(ST_StartPoint(segment.geom), ST_EndPoint(segment.geom)) AS heading
LEFT JOIN LATERAL (
    SELECT block_id, at_m
    FROM (
        SELECT *,
               first_value(name) OVER closest AS nearest_name, first_value(away_m) OVER closest AS nearest_m,
               first_value(one_way) OVER closest AS nearest_one_way
        FROM (
            SELECT block_id, at_m, away_m, name, one_way, off_ground,
                   min(away_m) FILTER (WHERE NOT off_ground AND at_m > 0 AND at_m < length_m) OVER () AS ground_m,
                   -- Within 37 degrees of straight to the left.
                   sin(ST_Azimuth(point, ST_ClosestPoint(geom, point)) - heading) < -0.8 AS on_the_left
            FROM drawn_near
            CROSS JOIN LATERAL (
                SELECT ST_LineLocatePoint(geom, point) * length_m,
                       ST_Distance(geom, point) + CASE WHEN footway THEN 0.75 * :within_m ELSE 0 END
            ) AS along (at_m, away_m)
            WHERE ST_DWithin(geom, point, :within_m)
              -- The block's heading is taken over 3 m each way.
              AND abs(cos(heading - ST_Azimuth(ST_LineInterpolatePoint(geom, greatest((at_m - 3) / length_m, 0)),
                                               ST_LineInterpolatePoint(geom, least((at_m + 3) / length_m, 1)))))
                  >= cos(radians(:angle_deg))
        ) AS parallel
        WHERE (off_ground AND ground_m <= away_m + 12 AND (away_m > 0.001 OR ground_m <= 0.001)) IS NOT TRUE
        WINDOW closest AS (ORDER BY away_m, block_id)
    ) AS on_one_level
    -- The left carriageway of the nearest street comes first, unless it is over 4 times as far as the right one.
    ORDER BY (on_the_left AND (
                 name = nearest_name AND away_m <= 4 * nearest_m
                 OR :both_carriageways AND name IS NOT DISTINCT FROM nearest_name AND away_m <= 4 * nearest_m
                 OR :both_carriageways AND one_way AND nearest_one_way AND nearest_m > 1
             )) IS TRUE DESC, away_m, block_id
    LIMIT 1
) AS nearest ON true
WHERE ST_Length(segment.geom) > 0;

-- A block counts when samples cover half of it, less a quarter of a sample.
-- Lanes on both its sides cover the same metres, and count once.
UPDATE drawn_samples SET block_id = NULL
WHERE block_id IN (
    SELECT block_id
    FROM (
        SELECT block_id, least(length_m, at_m - lag(at_m, 1, 0) OVER (PARTITION BY block_id ORDER BY at_m)) AS covered_m
        FROM drawn_samples
    ) AS cover
    JOIN blocks USING (block_id)
    GROUP BY block_id, blocks.length_m
    HAVING sum(covered_m) < blocks.length_m / 2 - least(1.25, blocks.length_m / 4)
);
