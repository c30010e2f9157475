-- Where no trip may start: on a motorway, a bridge, steps and the like.
-- Variables: no_start (ids of streets, as '{1,2}')

UPDATE blocks SET may_start = false WHERE street_id = ANY (CAST(:'no_start' AS integer[]));
UPDATE vertices SET may_start = false
FROM (
    SELECT vertex FROM blocks CROSS JOIN unnest(ARRAY[source, target]) AS vertex
    WHERE rideable GROUP BY vertex HAVING NOT bool_or(may_start)
) AS barred
WHERE vertex_id = vertex;
