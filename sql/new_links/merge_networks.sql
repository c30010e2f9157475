-- Make one network of those that new links join. It takes the longest one's number, and is an island if all were.
-- Variables: networks (their numbers, as '{1,2}')

CREATE TEMP TABLE merged ON COMMIT DROP AS
SELECT vertex_id, network AS old_network, min(network) OVER () AS network, bool_and(on_island) OVER () AS on_island
FROM vertices
WHERE network = ANY (CAST(:'networks' AS integer[]));

DELETE FROM street_problems AS problem
WHERE kind IN ('island', 'separate_network') AND EXISTS (
    SELECT FROM blocks JOIN merged ON vertex_id = source
    WHERE ST_DWithin(blocks.geom, problem.geom, 1e-6) AND rideable AND NOT on_island
      AND (old_network <> network OR kind = 'island')
);

UPDATE vertices SET network = merged.network, on_island = merged.on_island
FROM merged
WHERE vertices.vertex_id = merged.vertex_id
  AND (vertices.network, vertices.on_island) <> (merged.network, merged.on_island);

DROP TABLE merged;
