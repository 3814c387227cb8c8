-- Each generator's output and day-ahead forecast, for a plant of `site.capacity_kw`. The forecast
-- is null on days that were not simulated. A row per study, generator and period of a usable day.
-- key: study, period_start, generator
SELECT
    study, day, period_start, 'pv' AS generator, pv_kw AS output_kw, pv_forecast_kw AS forecast_kw
FROM results.forecasts
WHERE pv_kw IS NOT NULL
UNION ALL
SELECT study, day, period_start, 'wind', wind_kw, wind_forecast_kw
FROM results.forecasts
WHERE wind_kw IS NOT NULL
