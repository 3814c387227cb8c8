-- Each month of each supply entry that has something due, for the plant as new and with its
-- outages. Days that were not simulated count like the month's others. The months, each times
-- `times_a_year`, add up to the year of `marts.sizing`. A row per study, case, month and entry.
-- key: study, planner, controller, battery_ratio, price_eur_per_mwh, calendar_year, month, entry
SELECT
    study,
    planner,
    controller,
    battery_ratio,
    price_eur_per_mwh,
    reported_months.* EXCLUDE (study, case_id)
FROM results.cases
JOIN intermediate.reported_months USING (study, case_id)
WHERE is_grid
