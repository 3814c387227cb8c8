-- Measured PV, its day-ahead forecast and the error (8). The forecast is null on days that were
-- not simulated. A row per study and period of a usable day.
-- key: study, period_start
SELECT
    study, day, period_start, output_kw AS pv_kw, forecast_kw, output_kw - forecast_kw AS error_kw
FROM marts.generation
WHERE generator = 'pv'
