-- What the controller did on each settled day:
-- grid = PV used + wind used + discharge - charge. A row per study, day and period.
-- key: study, period_start
SELECT
    study,
    day,
    revision,
    step_start AS period_start,
    is_peak,
    engagement_kw,
    grid_kw,
    pv_used_kw,
    curtailed_kw,
    charge_kw,
    discharge_kw,
    soc_kwh,
    wind_used_kw
FROM results.settlements
JOIN intermediate.solved_steps USING (solve_id, day)
