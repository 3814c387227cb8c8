-- A what-if is known by its name. `draw` numbers the bootstrap's draws and nothing else.
ALTER TABLE results.what_ifs DROP COLUMN draw;
ALTER TABLE results.what_ifs RENAME COLUMN what_if TO valuation;
COMMENT ON TABLE results.what_ifs IS 'The changed assumptions under which each bid is valued again, at its own dispatch. A row per study and valuation.';
