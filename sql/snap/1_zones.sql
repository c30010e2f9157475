-- Zones -> one mended area for each id, and the zones that each row of trips means.

TRUNCATE access_points, zone_areas, pairs, dropped_trips, zone_problems, trip_ends, resample_pairs RESTART IDENTITY;

-- An id with its spelling set aside: 0109009, 109009 and 109009.0 are one.
CREATE FUNCTION pg_temp.id_key(id text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN replace(id, ' ', '') ~* '^[-+]?[0-9]{1,30}([.,][0-9]{0,30})?(e[-+]?[0-9]{1,2})?$'
                THEN trim_scale(translate(id, ', ', '.')::numeric)::text
                ELSE lower(id) END
$$;

-- Where the trips came with coordinates, their places stand in for the zones.
CREATE TEMP TABLE features ON COMMIT DROP AS
SELECT feature, nullif(trim(zone), '') AS zone, ST_IsValid(geom, 0) AS valid,
       ST_CollectionExtract(ST_MakeValid(geom)) AS geom
FROM (SELECT feature, zone, geom FROM zones WHERE NOT EXISTS (TABLE places) UNION ALL TABLE places) AS given;

-- Spelling counts after all for ids that it alone tells apart.
CREATE TEMP TABLE areas ON COMMIT DROP AS
SELECT zone, pg_temp.id_key(zone) AS key, count(*) OVER (PARTITION BY pg_temp.id_key(zone)) > 1 AS as_written,
       count(*) AS features, ST_CollectionExtract(ST_Union(geom)) AS geom, ST_Centroid(ST_Union(geom)) AS centre
FROM features
WHERE zone IS NOT NULL AND NOT ST_IsEmpty(geom)
GROUP BY zone;
CREATE UNIQUE INDEX ON areas (zone);
ANALYZE areas;

INSERT INTO zone_problems (kind, subject, geom)
SELECT 'zone_repaired', zone, ST_PointOnSurface(geom) FROM features
WHERE NOT valid AND zone IS NOT NULL AND NOT ST_IsEmpty(geom)
UNION ALL
SELECT 'zone_unusable', concat_ws(' ', zone, '#' || feature), ST_PointOnSurface(geom) FROM features
WHERE zone IS NULL OR ST_IsEmpty(geom) IS NOT FALSE
UNION ALL
SELECT 'zone_merged', zone, ST_PointOnSurface(geom) FROM areas WHERE features > 1;

-- Each id that the trips use, as it is written, and the zone that it means. A large matrix is added up by `number`.
CREATE TEMP TABLE meant ON COMMIT DROP AS
SELECT *, dense_rank() OVER (ORDER BY known, zone)::integer AS number
FROM (
    SELECT id, coalesce(same.zone, alike.zone, trim(id)) AS zone, coalesce(same.zone, alike.zone) IS NOT NULL AS known
    FROM (SELECT coalesce(origin, '') FROM trips GROUP BY origin
          UNION SELECT coalesce(destination, '') FROM trips GROUP BY destination) AS ids (id)
    LEFT JOIN areas AS same ON same.zone = trim(id)
    LEFT JOIN areas AS alike ON alike.key = pg_temp.id_key(trim(id)) AND NOT alike.as_written
) AS matched;
ANALYZE meant;

-- The trips between each two zones. `known` says that both of them exist.
CREATE TEMP TABLE demand ON COMMIT DROP AS
SELECT min(a.zone) AS origin_zone, min(b.zone) AS destination_zone, bool_and(a.known AND b.known) AS known,
       sum(trips ORDER BY trips) AS trips, sum(rows) AS rows
FROM trips JOIN meant AS a ON a.id = coalesce(origin, '') JOIN meant AS b ON b.id = coalesce(destination, '')
WHERE trips > 0
GROUP BY a.number, b.number;
ANALYZE demand;
DROP FUNCTION pg_temp.id_key;

INSERT INTO zone_areas
SELECT zone, coalesce(leaving.trips, 0), coalesce(arriving.trips, 0), geom
FROM areas
LEFT JOIN (SELECT origin_zone AS zone, round(sum(trips)::numeric, 6) AS trips FROM demand GROUP BY 1) AS leaving
    USING (zone)
LEFT JOIN (SELECT destination_zone AS zone, round(sum(trips)::numeric, 6) AS trips FROM demand GROUP BY 1) AS arriving
    USING (zone);
CREATE INDEX IF NOT EXISTS zone_areas_geom ON zone_areas USING gist (geom);
