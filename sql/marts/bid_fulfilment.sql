-- When the recommended plant is short: the simulated days by month and by hour of the site's clock,
-- before outages, the allowance and purchases. A row per study, month and hour with something due.
-- key: study, month, hour
SELECT
    study,
    month(periods.day)::INTEGER AS month,
    (minute_of_day // 60)::INTEGER AS hour,
    avg(due_kw) AS mean_due_kw,
    avg(least(greatest(due_kw - grid_kw, 0), due_kw)) AS mean_shortfall_kw,
    1 - mean_shortfall_kw / mean_due_kw AS fulfilment
FROM marts.bid_dispatch AS periods
JOIN raw.calendar USING (study, period_start)
GROUP BY 1, 2, 3
HAVING max(due_kw) > 0
