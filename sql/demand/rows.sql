-- The rows of trips between served zones, by their numbers. Follows zones.sql.
-- A row with no respondent gets -1.
SELECT trip_id, a.number AS origin, b.number AS destination, trips, rows, coalesce(respondents.number, -1) AS respondent
FROM trips JOIN ends AS a ON a.id = origin JOIN ends AS b ON b.id = destination LEFT JOIN respondents USING (respondent)
WHERE trips > 0
