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
    soc_kwh
FROM results.case_solves
JOIN intermediate.solved_steps USING (solve_id)
