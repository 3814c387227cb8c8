-- What was due and what was short on each day, in each month that the day stands in for.
-- A row per study, case, day, month and entry that has something due.
SELECT
    study,
    case_id,
    day,
    month_start,
    entry,
    weight,
    season_weight,
    shortfall_multiple,
    due_mwh,
    due_market_eur,
    due_bonus_eur,
    shortfall_mwh,
    shortfall_market_eur,
    shortfall_bonus_eur
FROM results.case_solves
JOIN intermediate.settled_entries USING (solve_id)
JOIN intermediate.month_weights USING (study, day)
WHERE due_mwh > 0
