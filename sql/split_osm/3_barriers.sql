-- Each piece that meets a barrier ends at a node of its own there. One can ride up to it, but not through.

CREATE TEMP TABLE barred_ends ON COMMIT DROP AS
SELECT piece_id, is_source, node,
       (SELECT max(node) FROM nodes) + row_number() OVER (ORDER BY piece_id, is_source) AS own_node
FROM (
    SELECT piece_id, true AS is_source, node FROM pieces JOIN barriers ON node = source
    UNION ALL
    SELECT piece_id, false, node FROM pieces JOIN barriers ON node = target
) AS ends;
ANALYZE barred_ends;

INSERT INTO nodes SELECT own_node, geom FROM barred_ends JOIN nodes USING (node);
UPDATE pieces SET source = own_node FROM barred_ends WHERE pieces.piece_id = barred_ends.piece_id AND is_source;
UPDATE pieces SET target = own_node FROM barred_ends WHERE pieces.piece_id = barred_ends.piece_id AND NOT is_source;
