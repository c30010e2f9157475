-- Cut a block at a new vertex. The first part keeps the id, and both keep the street, its direction and its traits.
-- Variables: block, at_m, vertex

INSERT INTO vertices (vertex_id, network, on_island, may_start, geom)
SELECT :vertex, network, on_island, blocks.may_start,
       ST_LineInterpolatePoint(blocks.geom, :at_m / ST_Length(blocks.geom))
FROM blocks JOIN vertices ON vertex_id = source
WHERE block_id = :block;

INSERT INTO blocks (block_id, source, target, street_id, reverse_street_id, name, rideable, may_start, length_m, geom)
SELECT (SELECT max(block_id) + 1 FROM blocks), :vertex, target, street_id, reverse_street_id, name, rideable, may_start,
       ST_Length(geom) - :at_m, ST_LineSubstring(geom, :at_m / ST_Length(geom), 1)
FROM blocks
WHERE block_id = :block;

UPDATE blocks SET target = :vertex, length_m = :at_m, geom = ST_LineSubstring(geom, 0, :at_m / ST_Length(geom))
WHERE block_id = :block;
