-- OpenStreetMap's ways -> pieces between the nodes that they share. Nothing is guessed, and no gap is mended.
-- It takes the place of split/1 to split/6, but for 4_connected.sql; split/7_networks.sql follows.
-- Variables: closed, no_streets (ids of streets, as '{1,2}'), join_m, merge_duplicates

-- The joins here need only the sizes of tables, and full statistics take a fifth of the time.
SET LOCAL default_statistics_target = 10;

TRUNCATE blocks, vertices, street_problems RESTART IDENTITY;

CREATE TEMP TABLE lines ON COMMIT DROP AS
SELECT row_number() OVER (ORDER BY street_id, part.path) AS line_id, street_id, nullif(name, '') AS name,
       attributes ->> 'osm_id' AS osm_id, attributes = '{}' AS drawn_by_hand,
       street_id <> ALL (CAST(:'closed' AS integer[])) AS rideable, ST_RemoveRepeatedPoints(part.geom) AS geom
FROM streets CROSS JOIN ST_Dump(ST_Force2D(streets.geom)) AS part
WHERE street_id <> ALL (CAST(:'no_streets' AS integer[])) AND ST_Length(part.geom) > 0;
CREATE UNIQUE INDEX ON lines (line_id);
ANALYZE lines (line_id, street_id);

-- A street drawn by hand has no nodes, so it gives one to each way that its vertices touch.
WITH drawn AS MATERIALIZED (SELECT ST_Points(ST_Collect(geom)) AS points FROM lines WHERE drawn_by_hand)
UPDATE lines SET geom = ST_Snap(geom, points, :join_m + 1e-6) FROM drawn WHERE ST_DWithin(geom, points, :join_m + 1e-6);

CREATE TEMP TABLE points ON COMMIT DROP AS
SELECT line_id, place, geom, dense_rank() OVER (ORDER BY x, y) AS node,
       is_end OR count(*) OVER (ORDER BY x, y RANGE CURRENT ROW) > 1 AS is_vertex
FROM (
    SELECT line_id, point.path[1] AS place, point.geom, ST_X(point.geom) AS x, ST_Y(point.geom) AS y,
           point.path[1] IN (1, ST_NPoints(lines.geom)) AS is_end
    FROM lines CROSS JOIN ST_DumpPoints(lines.geom) AS point
) AS dumped;

-- A barrier or a signal that is no longer on its street was cut off by the boundary, or by hand.
DELETE FROM street_nodes WHERE NOT EXISTS (
    SELECT FROM lines WHERE lines.street_id = street_nodes.street_id AND ST_DWithin(lines.geom, street_nodes.geom, 0.01)
);

CREATE TEMP TABLE barriers ON COMMIT DROP AS
SELECT DISTINCT node FROM street_nodes JOIN lines USING (street_id) JOIN points USING (line_id)
WHERE kind = 'barrier' AND ST_Distance(points.geom, street_nodes.geom) < 0.01;
ANALYZE barriers;
UPDATE points SET is_vertex = true WHERE NOT is_vertex AND node IN (TABLE barriers);

CREATE TEMP TABLE nodes ON COMMIT DROP AS SELECT DISTINCT ON (node) node, geom FROM points WHERE is_vertex;
CREATE UNIQUE INDEX ON nodes (node);
ANALYZE nodes;

-- A vertex ends one piece and starts the next.
CREATE TEMP TABLE pieces ON COMMIT DROP AS
WITH numbered AS (
    SELECT *, count(*) FILTER (WHERE is_vertex) OVER (PARTITION BY line_id ORDER BY place) AS piece FROM points
), cut AS (
    SELECT line_id, piece, array_agg(node ORDER BY place) AS nodes, ST_MakeLine(geom ORDER BY place) AS geom
    FROM (SELECT line_id, piece, place, node, geom FROM numbered
          UNION ALL SELECT line_id, piece - 1, place, node, geom FROM numbered WHERE is_vertex) AS members
    GROUP BY line_id, piece
    HAVING count(*) > 1
)
SELECT row_number() OVER (ORDER BY line_id, piece) AS piece_id, nodes[1] AS source, nodes[cardinality(nodes)] AS target,
       street_id, NULL::integer AS reverse_street_id, name, 0 AS level, rideable, osm_id, cut.geom
FROM cut JOIN lines USING (line_id);
ANALYZE pieces;

-- OSMnx exports a two-way street once in each direction, with a list of ids where it merged several ways.
WITH doubled AS (
    DELETE FROM pieces AS extra USING pieces AS kept
    WHERE :merge_duplicates AND (extra.source, extra.target) = (kept.target, kept.source)
      AND extra.piece_id > kept.piece_id AND extra.rideable = kept.rideable
      AND (extra.osm_id = kept.osm_id OR extra.osm_id LIKE '[%' OR extra.osm_id IS NULL)
      AND extra.geom = ST_Reverse(kept.geom)
    RETURNING kept.piece_id, extra.street_id
)
UPDATE pieces SET reverse_street_id = doubled.street_id FROM doubled WHERE pieces.piece_id = doubled.piece_id;
