-- Propose connectors where one network stops short of another.
-- Variables: link_m

CREATE TEMP TABLE before_repairs ON COMMIT DROP AS SELECT * FROM connected;
CREATE UNIQUE INDEX ON before_repairs (node);
ANALYZE before_repairs;

-- A connector runs from a place along one piece to a place along another, each given as a share of the piece.
CREATE TEMP TABLE connectors (
    connector_id serial,
    kind text,
    name text,
    from_piece bigint,
    from_share float8,
    to_piece bigint,
    to_share float8,
    geom geometry
) ON COMMIT DROP;
CREATE INDEX ON connectors USING gist (geom);

-- Every dead end reaches for the nearest other network, and a network with no dead end does so from its nearest node.
WITH largest AS (
    SELECT network FROM before_repairs GROUP BY network ORDER BY count(*) DESC LIMIT 1
), reaches AS (
    SELECT origin.node, origin.network, origin.legs, nodes.geom AS point, own.piece_id AS from_piece, own.name,
           (own.source <> origin.node)::integer AS from_share, near.*
    FROM before_repairs AS origin
    JOIN nodes USING (node)
    CROSS JOIN LATERAL (
        SELECT * FROM pieces WHERE rideable AND (source = origin.node OR target = origin.node) ORDER BY piece_id LIMIT 1
    ) AS own
    CROSS JOIN LATERAL (
        SELECT piece_id AS to_piece, ST_LineLocatePoint(pieces.geom, nodes.geom) AS to_share,
               other.network AS to_network,
               ST_ShortestLine(nodes.geom, pieces.geom) AS geom
        FROM pieces JOIN before_repairs AS other ON other.node = pieces.source
        WHERE ST_DWithin(pieces.geom, nodes.geom, :link_m) AND rideable AND other.network <> origin.network
          AND pieces.level = own.level
        ORDER BY ST_Distance(pieces.geom, nodes.geom), piece_id
        LIMIT 1
    ) AS near
    WHERE :link_m > 0 AND (origin.legs = 1 OR origin.network <> (SELECT network FROM largest))
), chosen AS (
    SELECT *, row_number() OVER (ORDER BY round(ST_Length(geom)::numeric, 4), ST_X(point), ST_Y(point)) AS turn
    FROM (
        SELECT *,
               row_number() OVER (PARTITION BY network, to_network ORDER BY legs > 1, ST_Length(geom), ST_X(point))
                   AS place
        FROM reaches
    ) AS ranked
    WHERE legs = 1 OR place = 1
)
INSERT INTO connectors (kind, name, from_piece, from_share, to_piece, to_share, geom)
SELECT 'gap_linked', name, from_piece, from_share, to_piece, to_share, geom
FROM chosen
-- Two networks that reach for each other at one place need one connector.
WHERE NOT EXISTS (
    SELECT FROM chosen AS back
    WHERE (back.network, back.to_network) = (chosen.to_network, chosen.network) AND back.turn < chosen.turn
      AND ST_DWithin(back.geom, chosen.geom, :link_m / 2.0)
)
ORDER BY turn;
