-- Format 1 to 2. New tables come from schema.sql, which has run; so has it for any table that the user dropped.

ALTER TABLE ciclovias_study ADD IF NOT EXISTS machine text;
ALTER TABLE ciclovias_steps ADD IF NOT EXISTS facts jsonb NOT NULL DEFAULT '{}';
ALTER TABLE zones ADD IF NOT EXISTS residents double precision CHECK (residents >= 0),
                  ADD IF NOT EXISTS attractions double precision CHECK (attractions >= 0);
ALTER TABLE plans ADD IF NOT EXISTS trips_helped double precision,
                  ADD IF NOT EXISTS untidy_objective double precision,
                  ADD IF NOT EXISTS phasing_cost_least double precision,
                  ADD IF NOT EXISTS phasing_cost_most double precision,
                  ADD IF NOT EXISTS orders_cost_least double precision,
                  ADD IF NOT EXISTS orders_cost_most double precision;
ALTER TABLE trips ADD IF NOT EXISTS respondent text, ADD IF NOT EXISTS rows integer NOT NULL DEFAULT 1;
ALTER TABLE vertices ADD IF NOT EXISTS may_start boolean NOT NULL DEFAULT true;
ALTER TABLE blocks ADD IF NOT EXISTS may_start boolean NOT NULL DEFAULT true;

-- The costs were written by `optimize`, and now have a step of their own.
INSERT INTO ciclovias_steps (step, inputs, outputs)
SELECT 'work_out_costs', '{}', outputs - 'plans' - 'plan_blocks' FROM ciclovias_steps WHERE step = 'optimize';
