-- Each metered day with the solve that holds its readings, and the controller's on the same
-- engagement if the day's output is known. A row per study and day.
SELECT
    metered.* EXCLUDE (controller, inputs_key, own_consumption),
    controlled.controller,
    controlled.solve_id AS controller_solve_id
FROM results.invoices AS metered
LEFT JOIN (FROM results.invoices WHERE controller IS NOT NULL) AS controlled USING (study, day)
WHERE metered.controller IS NULL
