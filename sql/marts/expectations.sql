-- The gates on inputs, staged data and dispatch. A row per run and expectation.
SELECT runs.started_at, expectations.*
FROM meta.expectations
JOIN meta.runs USING (run_id)
