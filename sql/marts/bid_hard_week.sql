-- The recommended plant in the seven days in which it falls furthest short of what is due. Of weeks
-- that are equally short, it is the week with the least power at the connection. Empty if nothing
-- is ever due. A row per study and period.
-- key: study, period_start
WITH periods AS (
    SELECT *, due_kw - greatest(least(grid_kw, due_kw), 0) AS shortfall_kw FROM marts.bid_dispatch
),

weeks AS (
    SELECT
        study,
        day AS last_day,
        sum(round(sum(shortfall_kw))) OVER week AS short_kw,  -- rounded, to ignore solver noise
        avg(avg(grid_kw)) OVER week AS mean_kw,
        count(*) OVER week AS days,
        max(max(due_kw)) OVER (PARTITION BY study) AS most_due_kw
    FROM periods
    GROUP BY study, day
    WINDOW week AS (PARTITION BY study ORDER BY day RANGE INTERVAL 6 DAYS PRECEDING)
),

hardest AS (
    SELECT study, last_day
    FROM weeks
    WHERE most_due_kw > 0
    QUALIFY row_number() OVER (
        PARTITION BY study ORDER BY short_kw DESC, days DESC, mean_kw, last_day
    ) = 1
)

SELECT
    study, day, period_start, minute_of_day, due_kw, grid_kw, shortfall_kw, pv_used_kw,
    wind_used_kw, curtailed_kw, charge_kw, discharge_kw, soc_kwh
FROM periods
JOIN hardest USING (study)
JOIN raw.calendar USING (study, day, period_start)
WHERE day BETWEEN last_day - 6 AND last_day
ORDER BY study, period_start
