-- What a plant drew from the grid for its own use. It is paid for at the period's price, and is
-- neither a deviation nor a breach. A row per study and metered period that has any.
WITH drawn AS (
    SELECT study, day, solve_id, unnest(own_consumption, recursive := true)
    FROM results.invoices
    WHERE controller IS NULL
)

SELECT
    study,
    drawn.day,
    step_start AS period_start,
    entry,
    own_kw,
    own_kw * step_hours / 1000 AS own_mwh,
    own_mwh * step_price_eur_per_mwh AS own_eur
FROM drawn
JOIN intermediate.settled_steps USING (solve_id, step_start)
JOIN results.solves USING (solve_id)
JOIN results.setups USING (setup_key)
