-- What does its average day look like, hour by hour on the site's clock?
SELECT
    study,
    hour(period_start AT TIME ZONE timezone) AS hour,
    avg(engagement_kw) AS engagement_kw,
    avg(grid_kw) AS grid_kw,
    avg(discharge_kw - charge_kw) AS battery_kw,
    avg(soc_kwh) AS soc_kwh
FROM marts.bid_dispatch
JOIN marts.studies USING (study)
GROUP BY ALL
ORDER BY ALL
