-- Format 2 to 3. New tables come from schema.sql, which has run.

ALTER TABLE plan_blocks ADD IF NOT EXISTS treatment text,
                        ADD IF NOT EXISTS spent_m double precision,
                        ADD IF NOT EXISTS cost double precision,
                        ADD IF NOT EXISTS back double precision;
UPDATE plan_blocks SET treatment = 'cycleway', spent_m = budget_m, cost = cost_on, back = back_on
FROM block_costs WHERE built AND block_costs.block_id = plan_blocks.block_id;

ALTER TABLE projects ADD IF NOT EXISTS crossing_ids integer[] NOT NULL DEFAULT '{}';

ALTER TABLE zones ADD IF NOT EXISTS priority double precision CHECK (priority >= 0);

ALTER TABLE plans ADD IF NOT EXISTS unweighted_cost_saved double precision;
