-- A crossing that is drawn as a way has its signals where it meets a road.
-- Variables: signalled, roads (ids of streets, as '{1,2}')

WITH ends AS NOT MATERIALIZED (SELECT street_id, unnest(ARRAY[source, target]) AS node FROM pieces)
INSERT INTO street_nodes (kind, street_id, geom)
SELECT DISTINCT 'signals', street_id, geom
FROM ends JOIN nodes USING (node)
WHERE street_id = ANY (CAST(:'signalled' AS integer[]))
  AND node IN (SELECT node FROM ends WHERE street_id = ANY (CAST(:'roads' AS integer[])));

-- The node may have said so too.
DELETE FROM street_nodes AS extra USING street_nodes AS kept
WHERE (extra.kind, extra.street_id) = (kept.kind, kept.street_id) AND extra.ctid > kept.ctid
  AND ST_Distance(extra.geom, kept.geom) < 0.01;
