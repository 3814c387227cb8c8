-- At which hours is the forecast biased, and by how much does it miss?
SELECT
    study,
    hour(period_start AT TIME ZONE timezone) AS hour,
    avg(error_kw) AS mean_error_kw,
    avg(abs(error_kw)) AS mean_absolute_error_kw
FROM marts.pv
JOIN marts.studies USING (study)
WHERE error_kw IS NOT NULL
GROUP BY ALL
ORDER BY ALL
