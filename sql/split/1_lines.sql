-- Streets -> plain lines. The files of this folder run in order, in one transaction.
-- A line is one part of a street. Lines are cut at nodes into pieces, and connectors mend the gaps between those.
-- Pieces and connectors end up as blocks, and nodes as vertices. Throughout, 1e-6 is a length that is only rounding.
-- Variables: closed (the ids of streets where riding is barred, as '{1,2}')

TRUNCATE blocks, vertices, street_problems RESTART IDENTITY;

-- Lines are numbered by their shape, so that the order of the file changes nothing.
CREATE TEMP TABLE lines ON COMMIT DROP AS
SELECT row_number() OVER (ORDER BY ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom), name, street_id)
           AS line_id,
       *, ST_Length(geom) AS length_m
FROM (
    SELECT street_id, nullif(name, '') AS name, coalesce(level, 0) AS level, closed.id IS NULL AS rideable,
           ST_RemoveRepeatedPoints(part.geom) AS geom
    FROM streets
    LEFT JOIN unnest(CAST(:'closed' AS integer[])) AS closed (id) ON closed.id = street_id
    CROSS JOIN ST_Dump(ST_Force2D(streets.geom)) AS part
    WHERE ST_Length(part.geom) > 0
) AS dumped;
CREATE UNIQUE INDEX ON lines (line_id);
ANALYZE lines;

INSERT INTO street_problems (kind, subject, geom)
SELECT 'empty_street', concat_ws(' ', nullif(name, ''), '#' || street_id), ST_Force2D(ST_GeometryN(ST_Points(geom), 1))
FROM streets
WHERE coalesce(ST_Length(geom), 0) = 0;

-- A point has one place along a part. So a ring, or a line that meets itself, is searched segment by segment.
CREATE TEMP TABLE parts ON COMMIT DROP AS
WITH judged AS MATERIALIZED (
    SELECT *,
           ST_IsSimple(geom) AND ST_Distance(ST_StartPoint(geom), ST_EndPoint(geom)) > least(1, length_m / 2) AS plain
    FROM lines
)
SELECT line_id, 0::float8 AS offset_m, length_m, geom FROM judged WHERE plain
UNION ALL
SELECT line_id,
       sum(ST_Length(segment.geom)) OVER (PARTITION BY line_id ORDER BY segment.path) - ST_Length(segment.geom),
       ST_Length(segment.geom), segment.geom
FROM judged CROSS JOIN ST_DumpSegments(judged.geom) AS segment
WHERE NOT plain;
CREATE INDEX ON parts USING gist (geom);
ANALYZE parts;
