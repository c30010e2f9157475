-- Cut the lines into pieces between nodes. Cuts within `join_m` of each other share a node.
-- Variables: join_m, merge_duplicates

CREATE TEMP TABLE cuts ON COMMIT DROP AS
SELECT *, ST_ClusterDBSCAN(point, :join_m + 1e-6, 1) OVER () AS node
FROM (
    SELECT line_id, at_m, point, false AS mid_line FROM line_ends
    UNION ALL SELECT line_id, at_m, point, true FROM touches
    UNION ALL SELECT line_id, at_m, point, true FROM intersections WHERE joined
    UNION ALL SELECT other_id, other_at_m, point, true FROM intersections WHERE joined
) AS every_cut;
ANALYZE cuts;

-- A node lies where most lines already are, so that a street passing through keeps its course. A line that
-- ends at a point has 1 vote for it, one that passes through has 2, and one that is cut just short of its end 0.1.
CREATE TEMP TABLE nodes ON COMMIT DROP AS
SELECT DISTINCT ON (node) node::bigint, point AS geom
FROM (
    SELECT node, point,
           sum(CASE WHEN NOT mid_line THEN 1 WHEN least(at_m, length_m - at_m) > :join_m THEN 2 ELSE 0.1 END) AS votes
    FROM cuts JOIN lines USING (line_id)
    GROUP BY node, point
) AS voted
ORDER BY node, votes DESC, ST_X(point), ST_Y(point);
CREATE UNIQUE INDEX ON nodes (node);
ANALYZE nodes;

INSERT INTO street_problems (kind, subject, metres, geom)
SELECT 'ends_joined', string_agg(DISTINCT name, ' / '), max(ST_Distance(point, nodes.geom)), nodes.geom
FROM cuts JOIN nodes USING (node) JOIN lines USING (line_id)
WHERE ST_Distance(point, nodes.geom) > 1e-6
GROUP BY node, nodes.geom;

CREATE TEMP TABLE pieces ON COMMIT DROP AS
WITH spans AS (
    SELECT line_id, node AS source, at_m AS from_m, lead(node) OVER along AS target, lead(at_m) OVER along AS to_m
    FROM cuts
    WINDOW along AS (PARTITION BY line_id ORDER BY at_m)
)
SELECT row_number() OVER (ORDER BY line_id, from_m) AS piece_id, source::bigint, target::bigint, street_id,
       NULL::integer AS reverse_street_id, name, level, rideable,
       ST_SetPoint(ST_SetPoint(ST_LineSubstring(lines.geom, from_m / length_m, least(to_m / length_m, 1)), 0, a.geom),
           -1, b.geom) AS geom
FROM spans
JOIN lines USING (line_id)
JOIN nodes AS a ON a.node = source
JOIN nodes AS b ON b.node = target
-- What begins and ends in one node and is this short is the sliver of an overshoot.
WHERE to_m - from_m > CASE WHEN source = target THEN 4 * :join_m + 1e-5 ELSE 0 END;
CREATE UNIQUE INDEX ON pieces (piece_id);
CREATE INDEX ON pieces USING gist (geom);
CREATE INDEX ON pieces (source);
CREATE INDEX ON pieces (target);
ANALYZE pieces;

INSERT INTO street_problems (kind, subject, metres, geom)
SELECT 'tiny_street', concat_ws(' ', name, '#' || street_id), length_m, ST_StartPoint(geom)
FROM lines
WHERE NOT EXISTS (SELECT FROM pieces WHERE pieces.street_id = lines.street_id);

-- The same stretch drawn twice is one block. One that can be ridden, and then one with a name, is the one kept.
WITH doubled AS (
    DELETE FROM pieces AS extra USING pieces AS kept
    WHERE :merge_duplicates
      AND least(extra.source, extra.target) = least(kept.source, kept.target)
      AND greatest(extra.source, extra.target) = greatest(kept.source, kept.target)
      AND extra.level = kept.level
      AND (NOT extra.rideable, extra.name IS NULL, extra.piece_id)
          > (NOT kept.rideable, kept.name IS NULL, kept.piece_id)
      AND ST_HausdorffDistance(extra.geom, kept.geom) <= :join_m + 1e-6
    RETURNING extra.*
), noted AS (
    UPDATE pieces SET reverse_street_id = doubled.street_id
    FROM doubled
    WHERE (pieces.source, pieces.target, pieces.level) = (doubled.target, doubled.source, doubled.level)
      AND pieces.piece_id NOT IN (SELECT piece_id FROM doubled) AND doubled.rideable
      AND ST_HausdorffDistance(doubled.geom, pieces.geom) <= :join_m + 1e-6
)
INSERT INTO street_problems (kind, subject, metres, geom)
SELECT 'duplicate_street', name, ST_Length(geom), ST_LineInterpolatePoint(geom, 0.5) FROM doubled;

-- Where streets of several levels each pass through one node, each level gets a node of its own. Ramps that fork from
-- the node do not pass through it, and stay joined.
CREATE TEMP TABLE storeys ON COMMIT DROP AS
WITH legs AS MATERIALIZED (
    SELECT node, level, ST_Azimuth(ST_PointN(geom, at), ST_PointN(geom, 2 * at)) AS heading
    -- `at` is the number of the line's point at the node. Negative numbers count from its end.
    FROM pieces CROSS JOIN LATERAL (VALUES (source, 1), (target, -1)) AS ends (node, at)
    WHERE EXISTS (SELECT FROM lines WHERE lines.level <> 0)
)
SELECT node, level, (SELECT max(node) FROM nodes) + row_number() OVER (ORDER BY node, level) AS own_node
FROM (
    SELECT node, level, row_number() OVER (PARTITION BY node ORDER BY abs(level), level) AS place
    FROM legs AS one JOIN legs AS other USING (node, level)
    -- A level passes through if two of its legs are over 120 degrees apart.
    WHERE cos(one.heading - other.heading) < -0.5
    GROUP BY node, level
) AS passing
WHERE place > 1;
INSERT INTO nodes SELECT own_node, geom FROM storeys JOIN nodes USING (node);
UPDATE pieces SET source = own_node FROM storeys WHERE node = source AND storeys.level = pieces.level;
UPDATE pieces SET target = own_node FROM storeys WHERE node = target AND storeys.level = pieces.level;
INSERT INTO street_problems (kind, subject, geom)
SELECT DISTINCT ON (node) 'crossing_apart', name, nodes.geom
FROM storeys JOIN nodes USING (node) JOIN pieces ON own_node IN (source, target)
ORDER BY node, name;
