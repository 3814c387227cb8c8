-- What was engaged and what the controller did: grid = PV used + discharge - charge.
-- A row per study, case and period.
SELECT
    study,
    planner,
    controller,
    battery_ratio,
    price_eur_per_mwh,
    day,
    step_start AS period_start,
    is_peak,
    engagement_kw,
    grid_kw,
    pv_used_kw,
    curtailed_kw,
    charge_kw,
    discharge_kw,
    soc_kwh
FROM results.cases
JOIN results.case_solves USING (study, case_id)
JOIN results.solves USING (solve_id)
JOIN results.dispatch USING (solve_id)
WHERE is_grid
