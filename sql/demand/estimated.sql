-- Accounts for an estimate's trips: residents beyond the streets make none, and each zone gets its totals.

INSERT INTO dropped_trips
SELECT trim(zone), trim(zone), 'outside_network', sum(residents) FROM zones
WHERE residents > 0 AND trim(zone) IN (SELECT zone FROM zone_areas EXCEPT SELECT zone FROM served)
GROUP BY 1;

UPDATE zone_areas SET trips_out = trips
FROM (SELECT origin_zone, sum(trips::numeric) AS trips FROM pairs GROUP BY 1) AS leaving
WHERE zone = origin_zone;

UPDATE zone_areas SET trips_in = trips
FROM (SELECT destination_zone, sum(trips::numeric) AS trips FROM pairs GROUP BY 1) AS arriving
WHERE zone = destination_zone;
