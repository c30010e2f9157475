-- Every trip becomes part of a pair, or is dropped for one cause.

WITH judged AS (
    SELECT demand.*, a.vertex_id AS origin_vertex, b.vertex_id AS destination_vertex,
           CASE WHEN NOT known THEN 'unknown_zone'
                WHEN origin_zone = destination_zone THEN 'within_zone'
                WHEN a.zone IS NULL OR b.zone IS NULL THEN 'outside_network'
                WHEN a.vertex_id = b.vertex_id THEN 'same_vertex'
                WHEN (start.network = finish.network) IS NOT TRUE THEN 'unreachable'
           END AS cause
    FROM demand
    LEFT JOIN access_points AS a ON a.zone = origin_zone
    LEFT JOIN access_points AS b ON b.zone = destination_zone
    LEFT JOIN vertices AS start ON start.vertex_id = a.vertex_id
    LEFT JOIN vertices AS finish ON finish.vertex_id = b.vertex_id
), dropped AS (
    INSERT INTO dropped_trips SELECT origin_zone, destination_zone, cause, trips FROM judged WHERE cause IS NOT NULL
)
INSERT INTO pairs SELECT origin_zone, destination_zone, origin_vertex, destination_vertex, trips FROM judged
WHERE cause IS NULL;
