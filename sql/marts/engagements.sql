-- What each nomination engaged, as in its CSV, and the forecast that it was planned on. With wind,
-- `forecast_kw` is that of the whole plant; for PV alone it is before oversizing.
-- A row per study, day, revision and period.
-- key: study, day, revision, period_start
SELECT
    study, day, revision, is_binding, period_start, engagement_kw, forecast_kw,
    pv_forecast_kw, wind_forecast_kw
FROM results.engagements
JOIN marts.nominations USING (study, day, revision)
