-- The dropped trips as problems: one for each cause and zone, placed at whichever end is known.

SELECT CASE WHEN origin_zone = '' OR destination_zone = '' THEN 'blank_zone' ELSE cause END AS kind,
       CASE WHEN cause = 'unknown_zone'
            THEN left(string_agg(DISTINCT nullif(unknown_end, ''), ', '), 60)
            ELSE coalesce(a.zone, b.zone) END AS subject,
       NULL::float8 AS metres,
       sum(trips) AS trips,
       ST_PointOnSurface((SELECT geom FROM zone_areas WHERE zone = coalesce(a.zone, b.zone))) AS geom
FROM dropped_trips
LEFT JOIN access_points AS a ON a.zone = origin_zone
LEFT JOIN access_points AS b ON b.zone = destination_zone AND a.zone IS NULL
CROSS JOIN LATERAL (SELECT CASE WHEN a.zone IS NULL THEN origin_zone ELSE destination_zone END) AS ends (unknown_end)
GROUP BY 1, cause, a.zone, b.zone
