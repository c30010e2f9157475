-- Propose connectors between two carriageways of one avenue, wherever a rider has no short way across.
-- Variables: carriageway_m (the widest median), carriageway_interval_m

-- The direction of a line at a share of its length.
CREATE FUNCTION pg_temp.heading(line geometry, share float8) RETURNS float8 LANGUAGE sql IMMUTABLE AS $$
    SELECT ST_Azimuth(ST_LineInterpolatePoint(line, greatest(share - 0.01, 0)),
                      ST_LineInterpolatePoint(line, least(share + 0.01, 1)))
$$;

-- A rung is a possible connector: from a point along a piece, straight across to a piece of the same name.
-- The two are parallel to within 18 degrees, whose cosine is 0.95. Nameless pieces must be in different networks.
CREATE TEMP TABLE rungs ON COMMIT DROP AS
SELECT row_number() OVER (ORDER BY round(ST_X(point)::numeric, 3), round(ST_Y(point)::numeric, 3)) AS rung_id, own.name,
       own.piece_id AS from_piece, from_share, across.piece_id AS to_piece, to_share,
       ST_ShortestLine(point, across.geom) AS geom
FROM pieces AS own
CROSS JOIN LATERAL (SELECT ceil(ST_Length(own.geom) / :carriageway_interval_m - 1e-6)::integer AS steps) AS spacing
CROSS JOIN LATERAL (SELECT (step - 0.5)::float8 / steps AS from_share FROM generate_series(1, steps) AS step) AS shares
CROSS JOIN ST_LineInterpolatePoint(own.geom, from_share) AS point
CROSS JOIN LATERAL (
    SELECT piece_id, geom, ST_LineLocatePoint(geom, point) AS to_share
    FROM pieces AS other
    WHERE other.geom && ST_Expand(point, :carriageway_m) AND other.piece_id <> own.piece_id
      AND other.name IS NOT DISTINCT FROM own.name AND other.rideable AND other.level = own.level
      AND ST_Distance(other.geom, point) <= :carriageway_m
      AND ST_LineLocatePoint(other.geom, point) BETWEEN 1e-9 AND 1 - 1e-9
      AND (own.name IS NOT NULL
           OR (SELECT count(DISTINCT network) FROM before_repairs WHERE node IN (own.source, other.source)) > 1)
    ORDER BY ST_Distance(other.geom, point), piece_id
    LIMIT 1
) AS across
WHERE :carriageway_m > 0 AND own.rideable
  AND abs(cos(pg_temp.heading(own.geom, from_share) - pg_temp.heading(across.geom, to_share))) > 0.95;
ANALYZE rungs;

-- A rung is not needed if a ride of one and a half intervals reaches its other end: to the next connector and back on
-- the other side is no further. Distances are rounded up to 5 m, which keeps the search small.
CREATE TEMP TABLE hops ON COMMIT DROP AS
SELECT node, onward, ST_X(onward_point) AS x, ST_Y(onward_point) AS y, 5 * ceil(ST_Length(geom) / 5 - 1e-6) AS hop_m
FROM pieces
CROSS JOIN LATERAL (VALUES (source, target, ST_EndPoint(geom)), (target, source, ST_StartPoint(geom)))
    AS ends (node, onward, onward_point)
WHERE rideable AND EXISTS (SELECT FROM rungs);
CREATE INDEX ON hops (node);
ANALYZE hops;

CREATE FUNCTION pg_temp.drop_needless_rungs(most_m float8) RETURNS void LANGUAGE sql AS $$
    WITH RECURSIVE ride (rung_id, goal_x, goal_y, behind, node, metres) AS (
        SELECT rung_id, ST_X(ST_EndPoint(rungs.geom)), ST_Y(ST_EndPoint(rungs.geom)), start.behind, start.node,
               5 * ceil(start.share * ST_Length(pieces.geom) / 5 - 1e-6)
        FROM rungs JOIN pieces ON piece_id = from_piece
        CROSS JOIN LATERAL (VALUES (source, target, from_share), (target, source, 1 - from_share))
            AS start (node, behind, share)
        UNION
        SELECT rung_id, goal_x, goal_y, node, onward, metres + hop_m FROM ride JOIN hops USING (node)
        -- The ride ends where even a straight line to the goal is too long. The metre is room for rounding.
        WHERE onward <> behind AND metres + hop_m + (point(x, y) <-> point(goal_x, goal_y)) <= most_m + 1
    )
    DELETE FROM rungs WHERE rung_id IN (
        SELECT rung_id
        FROM rungs JOIN pieces ON piece_id = to_piece JOIN ride USING (rung_id)
        WHERE metres + ST_Length(pieces.geom) * CASE node WHEN source THEN to_share WHEN target THEN 1 - to_share END
              <= most_m
    )
$$;
-- Most rungs have a much shorter way round, and a short ride takes far less searching.
SELECT pg_temp.drop_needless_rungs(0.6 * :carriageway_interval_m);
SELECT pg_temp.drop_needless_rungs(1.0 * :carriageway_interval_m);
SELECT pg_temp.drop_needless_rungs(1.5 * :carriageway_interval_m);
DROP FUNCTION pg_temp.drop_needless_rungs;

-- Nor may it cross another street.
DELETE FROM rungs USING pieces
WHERE ST_Crosses(rungs.geom, pieces.geom) AND piece_id NOT IN (from_piece, to_piece);

-- The rungs become connectors one by one, each unless its avenue has one within `least_m` by then.
CREATE FUNCTION pg_temp.space_out_rungs(least_m float8) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    rung record;
BEGIN
    FOR rung IN SELECT * FROM rungs ORDER BY rung_id LOOP
        INSERT INTO connectors (kind, name, from_piece, from_share, to_piece, to_share, geom)
        SELECT 'carriageways_linked', rung.name, rung.from_piece, rung.from_share, rung.to_piece, rung.to_share,
               rung.geom
        WHERE NOT EXISTS (
            SELECT FROM connectors
            WHERE ST_DWithin(connectors.geom, rung.geom, least_m) AND connectors.name IS NOT DISTINCT FROM rung.name
        );
    END LOOP;
END
$$;
SELECT pg_temp.space_out_rungs(0.6 * :carriageway_interval_m);
DROP FUNCTION pg_temp.space_out_rungs, pg_temp.heading;
