-- What each nomination engaged, as in its CSV. A row per study, day, revision and period.
SELECT study, day, revision, is_binding, period_start, engagement_kw, forecast_kw
FROM results.engagements
JOIN marts.nominations USING (study, day, revision)
