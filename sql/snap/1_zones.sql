-- Zones -> one mended area for each id, and the zones that each row of trips means.

TRUNCATE access_points, zone_areas, pairs, dropped_trips, zone_problems RESTART IDENTITY;

-- An id with its spelling set aside: 0109009, 109009 and 109009.0 are one.
CREATE FUNCTION pg_temp.id_key(id text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN replace(id, ' ', '') ~* '^[-+]?[0-9]{1,30}([.,][0-9]{0,30})?(e[-+]?[0-9]{1,2})?$'
                THEN trim_scale(translate(id, ', ', '.')::numeric)::text
                ELSE lower(id) END
$$;

CREATE TEMP TABLE features ON COMMIT DROP AS
SELECT feature, nullif(trim(zone), '') AS zone, ST_IsValid(geom, 0) AS valid,
       ST_CollectionExtract(ST_MakeValid(geom)) AS geom
FROM zones;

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

CREATE TEMP TABLE demand ON COMMIT DROP AS
WITH written AS (
    SELECT coalesce(trim(origin), '') AS origin, coalesce(trim(destination), '') AS destination,
           sum(trips::numeric) AS trips
    FROM trips WHERE trips > 0 GROUP BY 1, 2
), meant AS MATERIALIZED (
    SELECT id, coalesce(same.zone, alike.zone) AS zone
    FROM (SELECT origin FROM written UNION SELECT destination FROM written) AS ids (id)
    LEFT JOIN areas AS same ON same.zone = id
    LEFT JOIN areas AS alike ON alike.key = pg_temp.id_key(id) AND NOT alike.as_written
)
SELECT coalesce(a.zone, origin) AS origin_zone, coalesce(b.zone, destination) AS destination_zone,
       a.zone IS NOT NULL AND b.zone IS NOT NULL AS known, sum(trips)::float8 AS trips
FROM written JOIN meant AS a ON a.id = origin JOIN meant AS b ON b.id = destination
GROUP BY 1, 2, 3;
DROP FUNCTION pg_temp.id_key;

INSERT INTO zone_areas
SELECT zone, coalesce(leaving.trips, 0), coalesce(arriving.trips, 0), geom
FROM areas
LEFT JOIN (SELECT origin_zone AS zone, sum(trips::numeric) AS trips FROM demand GROUP BY 1) AS leaving USING (zone)
LEFT JOIN (SELECT destination_zone AS zone, sum(trips::numeric) AS trips FROM demand GROUP BY 1) AS arriving
    USING (zone);
CREATE INDEX IF NOT EXISTS zone_areas_geom ON zone_areas USING gist (geom);
