-- The vertices over which trips are spread, each weighted by the street in front of it.
-- Bridges, motorways and connectors have nobody living on them, and paths have few.
SELECT vertex_id, network, vertices.geom,
       sum(length_m / 2 * CASE WHEN attributes ->> 'highway' ~ 'path|way$|track|steps' THEN 0.02 ELSE 1 END) AS weight
FROM blocks
JOIN streets USING (street_id)
CROSS JOIN unnest(ARRAY[source, target]) AS ends (vertex_id)
JOIN vertices USING (vertex_id)
WHERE rideable AND blocks.may_start AND coalesce(level, 0) = 0 AND NOT on_island
GROUP BY vertex_id, network, vertices.geom
ORDER BY vertex_id
