-- Takes the place of snap/3_pairs.sql where the demand is modelled, and follows it where it is only resampled.
-- Leaves the zones that have an access point in `served`, numbered from 0, and what rows.sql needs.
-- Variables: spread, modelled

CREATE TEMP TABLE served ON COMMIT DROP AS
SELECT row_number() OVER (ORDER BY zone)::integer - 1 AS number, zone, access_points.vertex_id, network, centre,
       areas.geom, CASE WHEN ST_Dimension(areas.geom) = 2 THEN ST_Area(areas.geom) END AS area_m2
FROM areas JOIN access_points USING (zone) JOIN vertices USING (vertex_id);
ANALYZE served;

INSERT INTO dropped_trips
SELECT * FROM (
    SELECT origin_zone, destination_zone,
           CASE WHEN NOT known THEN 'unknown_zone'
                WHEN origin_zone = destination_zone AND NOT :spread THEN 'within_zone'
                WHEN a.zone IS NULL OR b.zone IS NULL THEN 'outside_network' END AS cause,
           trips
    FROM demand LEFT JOIN served AS a ON a.zone = origin_zone LEFT JOIN served AS b ON b.zone = destination_zone
    WHERE :modelled
) AS judged
WHERE cause IS NOT NULL;

CREATE TEMP TABLE respondents ON COMMIT DROP AS
SELECT respondent, row_number() OVER (ORDER BY respondent) AS number FROM trips WHERE respondent <> '' GROUP BY 1;
CREATE TEMP TABLE ends ON COMMIT DROP AS SELECT id, served.number FROM meant JOIN served USING (zone) WHERE known;
ANALYZE respondents, ends;
