-- Every day of the loaded output, and why it was set aside or not simulated. A row per study and day.
-- key: study, day
SELECT
    study,
    day,
    staged.periods,
    staged.pv_kwh,
    staged.covered_share,
    staged.filled_periods,
    staged.is_usable,
    coalesce(sized.is_simulated, false) AS is_simulated,
    coalesce(staged.reason, sized.reason) AS reason,
    staged.cause,
    staged.wind_kwh
FROM intermediate.days AS staged
LEFT JOIN results.days AS sized USING (study, day)
