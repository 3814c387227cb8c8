-- Each step's set-points beside the terms that applied to it. A row per solve and step.
SELECT dispatch.*, day, setup_key, period_terms.* EXCLUDE (terms_key, step_start)
FROM results.dispatch
JOIN results.solves USING (solve_id)
JOIN results.period_terms USING (terms_key, step_start)
