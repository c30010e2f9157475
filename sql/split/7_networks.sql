-- Tell networks from stray islands, and store vertices and blocks, numbered by place.
-- Variables: island_share, link_m

CREATE TEMP TABLE after_repairs ON COMMIT DROP AS SELECT * FROM connected;
DROP VIEW connected;
CREATE UNIQUE INDEX ON after_repairs (node);
ANALYZE after_repairs;

-- `place` is 1 for the longest network. `sample` is its longest piece, which stands for it on the map.
CREATE TEMP TABLE networks ON COMMIT DROP AS
SELECT network, row_number() OVER (ORDER BY sum(ST_Length(geom)) DESC, min(ST_XMin(geom))) AS place,
       sum(ST_Length(geom)) AS length_m, count(*) AS blocks, min(name) AS name, true AS island,
       (array_agg(geom ORDER BY ST_Length(geom) DESC, ST_XMin(geom)))[1] AS sample
FROM pieces JOIN after_repairs ON node = source
WHERE rideable
GROUP BY network;

-- A network of its own is a fair share of the longest, or else a town: it has loops and lies 1 km away from it.
UPDATE networks SET island = false WHERE length_m >= :island_share * (SELECT max(length_m) FROM networks);
UPDATE networks SET island = false
FROM (SELECT network, count(*) AS nodes FROM after_repairs GROUP BY network) AS sizes
WHERE sizes.network = networks.network AND island AND blocks > sizes.nodes + 1 AND NOT EXISTS (
    SELECT FROM pieces JOIN after_repairs ON node = source
    WHERE ST_DWithin(pieces.geom, sample, 1000)
      AND after_repairs.network = (SELECT network FROM networks WHERE place = 1)
);

CREATE TEMP TABLE numbered ON COMMIT DROP AS
SELECT node, geom,
       row_number() OVER (ORDER BY round(ST_X(geom)::numeric, 3), round(ST_Y(geom)::numeric, 3), node) AS vertex_id
FROM nodes
WHERE node IN (SELECT source FROM pieces UNION ALL SELECT target FROM pieces);
ANALYZE numbered;

-- A vertex that only barred streets reach is in network 0.
INSERT INTO vertices
SELECT vertex_id, coalesce(place, 0), coalesce(island, true), geom
FROM numbered LEFT JOIN after_repairs USING (node) LEFT JOIN networks USING (network);

INSERT INTO blocks
SELECT row_number() OVER (ORDER BY least(a.vertex_id, b.vertex_id), greatest(a.vertex_id, b.vertex_id),
                                   ST_Length(pieces.geom)),
       a.vertex_id, b.vertex_id, street_id, reverse_street_id, name, rideable, ST_Length(pieces.geom), pieces.geom
FROM pieces JOIN numbered AS a ON a.node = source JOIN numbered AS b ON b.node = target;

INSERT INTO street_problems (kind, subject, metres, geom)
SELECT CASE WHEN island THEN 'island' ELSE 'separate_network' END, name, length_m, ST_LineInterpolatePoint(sample, 0.5)
FROM networks
WHERE place > 1;

-- A dead end close to a street of its own network may be a slip of the hand or a real wall, so it is only listed.
INSERT INTO street_problems (kind, subject, metres, geom)
SELECT 'near_miss', own.name, min(ST_Distance(nodes.geom, other.geom)), nodes.geom
FROM after_repairs
JOIN nodes USING (node)
CROSS JOIN LATERAL (SELECT * FROM pieces WHERE rideable AND (source = node OR target = node) LIMIT 1) AS own
JOIN pieces AS other ON ST_DWithin(other.geom, nodes.geom, :link_m) AND other.rideable AND other.level = own.level
WHERE legs = 1 AND :link_m > 0 AND ST_Length(own.geom) > :link_m
  AND NOT ARRAY[other.source, other.target] && ARRAY[own.source, own.target]
GROUP BY node, own.name, nodes.geom;

CREATE INDEX IF NOT EXISTS vertices_geom ON vertices USING gist (geom);
CREATE INDEX IF NOT EXISTS blocks_geom ON blocks USING gist (geom);
ANALYZE vertices, blocks;
