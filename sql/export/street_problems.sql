-- The problems of the streets with the trips at stake: those of the zone around an island, and else those that ride
-- past the spot in the first plan that has any, or today if there is no plan.

SELECT kind, subject, metres,
       CASE WHEN kind IN ('island', 'separate_network')
            THEN (SELECT max(trips_out + trips_in) FROM zone_areas WHERE ST_Intersects(zone_areas.geom, problem.geom))
            WHEN NOT EXISTS (TABLE plans)
            THEN (SELECT max((SELECT trips FROM today_blocks WHERE today_blocks.block_id = blocks.block_id))
                  FROM blocks WHERE ST_DWithin(blocks.geom, problem.geom, 0.01))
            ELSE (SELECT max((SELECT trips FROM plan_blocks
                WHERE plan_blocks.block_id = blocks.block_id ORDER BY budget_km LIMIT 1))
                  FROM blocks WHERE ST_DWithin(blocks.geom, problem.geom, 0.01))
       END AS trips,
       geom
FROM (TABLE street_problems UNION ALL TABLE match_problems UNION ALL TABLE order_problems
      UNION ALL TABLE cost_problems) AS problem
