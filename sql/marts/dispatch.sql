-- What was engaged and what the controller did: grid = PV used + wind used + discharge - charge.
-- A row per study, case and period.
-- key: study, planner, controller, battery_ratio, price_eur_per_mwh, period_start
SELECT
    study,
    planner,
    controller,
    battery_ratio,
    price_eur_per_mwh,
    case_periods.* EXCLUDE (study, case_id)
FROM results.cases
JOIN intermediate.case_periods USING (study, case_id)
WHERE is_grid
