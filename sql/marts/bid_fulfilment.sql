-- When the recommended plant delivers what is due, on the simulated days: before outages, the
-- allowance and purchases. A row per study, month and local hour in which something is due.
-- key: study, month, hour
SELECT
    study,
    month(day)::INTEGER AS month,
    (minute_of_day // 60)::INTEGER AS hour,
    avg(due_kw) AS mean_due_kw,
    avg(greatest(least(grid_kw, due_kw), 0)) / mean_due_kw AS delivered_share
FROM marts.bid_dispatch
JOIN raw.calendar USING (study, day, period_start)
GROUP BY study, month, hour
HAVING mean_due_kw > 0
ORDER BY study, month, hour
