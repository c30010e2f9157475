-- The block that the end of a new link joins: the nearest on the ground, or else the nearest bridge or tunnel.
-- Variables: x, y, within_m, ferries (ids of streets, as '{1,2}')

SELECT block_id, source, target, blocks.geom
FROM blocks
LEFT JOIN streets USING (street_id)
CROSS JOIN ST_SetSRID(ST_MakePoint(:x, :y), (SELECT ST_SRID(geom) FROM blocks LIMIT 1)) AS tip
WHERE rideable AND ST_DWithin(blocks.geom, tip, :within_m)
  AND coalesce(street_id, -1) <> ALL (CAST(:'ferries' AS integer[]))
ORDER BY coalesce(level, 0) <> 0
         OR lower(coalesce(attributes ->> 'bridge', '')) NOT IN ('', 'no', 'false', 'f', '0')
         OR lower(coalesce(attributes ->> 'tunnel', '')) NOT IN ('', 'no', 'false', 'f', '0', 'building_passage'),
         round(ST_Distance(blocks.geom, tip)::numeric, 3), block_id
LIMIT 1
