-- How often does its output fall short of the engagement, by whole percent of the rating?
SELECT
    study,
    round(100 * (engagement_kw - grid_kw) / capacity_kw)::INTEGER AS shortfall_percent,
    count(*) AS periods
FROM marts.bid_dispatch
JOIN marts.studies USING (study)
GROUP BY ALL
ORDER BY ALL
