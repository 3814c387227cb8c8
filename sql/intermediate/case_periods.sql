-- The set-points of every case, on the grid or off it. A row per study, case and step.
SELECT
    study,
    case_id,
    day,
    step_start AS period_start,
    is_peak,
    engagement_kw,
    grid_kw,
    pv_used_kw,
    curtailed_kw,
    charge_kw,
    discharge_kw,
    soc_kwh,
    wind_used_kw,
    due * capacity_kw AS due_kw,
    nullif(offtake, 'infinity') * capacity_kw AS offtake_kw,
    market_eur_per_mwh
FROM results.case_solves
JOIN intermediate.solved_steps USING (solve_id)
JOIN results.setups USING (setup_key)
