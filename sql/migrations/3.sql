-- Format 2 to 3. The new table, street_nodes, comes from schema.sql, which has run.

ANALYZE street_nodes;
