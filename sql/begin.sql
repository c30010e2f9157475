-- Opens each of a study's transactions. Every setting and lock here ends with it.
-- Variables: schema

SELECT set_config('search_path', format('%I, %s', :'schema', extnamespace::regnamespace), true)
FROM pg_extension WHERE extname = 'postgis';

SET LOCAL jit = off;
SET LOCAL work_mem = '256MB';
SET LOCAL extra_float_digits = 1;
-- A stage reads files and draws maps between its statements.
SET LOCAL idle_in_transaction_session_timeout = 0;

DO $$
BEGIN
    -- Refused by a pooled connection that has used temporary tables.
    BEGIN SET LOCAL temp_buffers = '512MB'; EXCEPTION WHEN invalid_parameter_value THEN NULL; END;
    -- So that the server drops the query and the locks of a run that was killed. Not every system can.
    BEGIN SET LOCAL client_connection_check_interval = 500; EXCEPTION WHEN invalid_parameter_value THEN NULL; END;
END
$$;

SELECT pg_advisory_xact_lock(hashtext('ciclovias'), hashtext(:'schema'));
