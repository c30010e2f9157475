-- Build the proposed connectors, cutting the pieces where they land.
-- Variables: join_m

-- A connector that lands within `join_m` of a node, or of another connector, uses that one's node.
CREATE TEMP TABLE landings ON COMMIT DROP AS
WITH spots AS (
    SELECT connector_id, side, piece_id, share, source, target, ST_Length(pieces.geom) AS length_m,
           ST_ClusterDBSCAN(ST_MakePoint(share * ST_Length(pieces.geom), 0), :join_m + 1e-6, 1)
               OVER (PARTITION BY piece_id) AS spot
    FROM connectors
    -- `side` is 0 at a connector's start, and 1 at its end.
    CROSS JOIN LATERAL (VALUES (0, from_piece, from_share), (1, to_piece, to_share)) AS ends (side, piece_id, share)
    JOIN pieces USING (piece_id)
)
SELECT connector_id, side, piece_id, avg(share) OVER (PARTITION BY piece_id, spot) AS share,
       CASE WHEN least(share, 1 - share) * length_m > :join_m + 1e-6
            THEN (SELECT max(node) FROM nodes) + dense_rank() OVER (ORDER BY piece_id, spot)
            WHEN share < 0.5 THEN source ELSE target END AS node
FROM spots;

CREATE TEMP TABLE new_cuts ON COMMIT DROP AS
SELECT DISTINCT piece_id, share, node FROM landings WHERE node > (SELECT max(node) FROM nodes);

INSERT INTO nodes SELECT node, ST_LineInterpolatePoint(geom, share) FROM new_cuts JOIN pieces USING (piece_id);

-- Each piece with a new node on it gives way to its parts.
WITH whole AS (
    DELETE FROM pieces WHERE piece_id IN (SELECT piece_id FROM new_cuts) RETURNING *
), stops AS (
    SELECT * FROM new_cuts
    UNION ALL SELECT piece_id, 0, source FROM whole
    UNION ALL SELECT piece_id, 1, target FROM whole
), spans AS (
    SELECT piece_id, share, node, lead(share) OVER along AS next_share, lead(node) OVER along AS next_node
    FROM stops
    WINDOW along AS (PARTITION BY piece_id ORDER BY share)
)
INSERT INTO pieces
SELECT NULL, node, next_node, street_id, reverse_street_id, name, level, rideable,
       ST_LineSubstring(geom, share, next_share)
FROM spans JOIN whole USING (piece_id)
WHERE next_node IS NOT NULL;

-- Of several connectors between two nodes, the first is built.
CREATE TEMP TABLE built_connectors ON COMMIT DROP AS
SELECT DISTINCT ON (least(a.node, b.node), greatest(a.node, b.node))
       kind, name, a.node AS source, b.node AS target, ST_MakeLine(start.geom, finish.geom) AS geom
FROM connectors
JOIN landings AS a ON a.connector_id = connectors.connector_id AND a.side = 0
JOIN landings AS b ON b.connector_id = connectors.connector_id AND b.side = 1
JOIN nodes AS start ON start.node = a.node
JOIN nodes AS finish ON finish.node = b.node
WHERE a.node <> b.node
ORDER BY least(a.node, b.node), greatest(a.node, b.node), connectors.connector_id;

INSERT INTO pieces SELECT NULL, source, target, NULL, NULL, name, 0, true, geom FROM built_connectors;

-- Each is listed, and so is each street that it passes over.
INSERT INTO street_problems (kind, subject, metres, geom)
SELECT kind, name, ST_Length(geom), ST_LineInterpolatePoint(geom, 0.5) FROM built_connectors
UNION ALL
SELECT DISTINCT 'crossing_apart', pieces.name, NULL::float8, crossing.geom
FROM built_connectors AS connector
JOIN pieces ON ST_Crosses(connector.geom, pieces.geom)
CROSS JOIN ST_Dump(ST_CollectionExtract(ST_Intersection(connector.geom, pieces.geom), 1)) AS crossing
WHERE NOT ST_DWithin(crossing.geom, ST_Boundary(connector.geom), 1e-6);
