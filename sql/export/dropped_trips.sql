-- The dropped trips as problems: one for each cause and zone. That is the end at fault if it has a place, else the other.

SELECT kind,
       CASE WHEN cause = 'unknown_zone' THEN left(string_agg(DISTINCT nullif(unknown_end, ''), ', '), 60) ELSE place END
           AS subject,
       NULL::float8 AS metres,
       sum(trips) AS trips,
       ST_PointOnSurface((SELECT geom FROM zone_areas WHERE zone = place)) AS geom
FROM (
    SELECT CASE WHEN origin_zone = '' OR destination_zone = '' THEN 'blank_zone' ELSE cause END AS kind, cause, trips,
           CASE WHEN cause = 'outside_network' AND served.zone IS NOT NULL THEN b.zone ELSE coalesce(a.zone, b.zone) END
               AS place,
           CASE WHEN a.zone IS NULL THEN origin_zone ELSE destination_zone END AS unknown_end
    FROM dropped_trips
    LEFT JOIN zone_areas AS a ON a.zone = origin_zone
    LEFT JOIN zone_areas AS b ON b.zone = destination_zone
    LEFT JOIN access_points AS served ON served.zone = origin_zone
    -- A ride that returns to its place, or a modelled trip too short to route, is no fault of the data.
    WHERE cause <> 'not_cycled'
      AND (cause NOT IN ('within_zone', 'same_vertex') OR NOT (EXISTS (TABLE places) OR EXISTS (TABLE trip_ends)))
) AS placed
GROUP BY kind, cause, place
