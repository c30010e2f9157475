-- Format 1 to 2. New tables come from schema.sql, which has run; so has it for any table that the user dropped.

ALTER TABLE ciclovias_study ADD IF NOT EXISTS machine text;
ALTER TABLE ciclovias_steps ADD IF NOT EXISTS facts jsonb NOT NULL DEFAULT '{}';

-- The costs were written by `optimize`, and now have a step of their own.
INSERT INTO ciclovias_steps (step, inputs, outputs)
SELECT 'work_out_costs', '{}', outputs - 'plans' - 'plan_blocks' FROM ciclovias_steps WHERE step = 'optimize';
