-- Each node's network, and its number of legs. A network is a set of pieces that one can ride between.
-- Networks are found by clustering each piece's two ends. A bridge shares no end with the street below, and a nudge by
-- the node's number parts the nodes of different levels that lie on one spot.
CREATE TEMP VIEW connected AS
WITH marks AS (
    SELECT node, ST_MakePoint(round(ST_X(geom)), round(ST_Y(geom)) + node * 1e-7) AS mark FROM nodes
), clustered AS (
    SELECT source, target, ST_ClusterDBSCAN(ST_Collect(a.mark, b.mark), 1e-9, 1) OVER () AS network
    FROM pieces JOIN marks AS a ON a.node = source JOIN marks AS b ON b.node = target
    WHERE rideable
)
SELECT node, network, count(*) AS legs
FROM clustered CROSS JOIN unnest(ARRAY[source, target]) AS node
GROUP BY node, network;
