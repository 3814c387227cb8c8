-- Output, its forecast, weather and sun side by side. Standby consumption counts as no output.
-- A row per study and period.
-- materialized: table
WITH clipped AS (
    SELECT *, CASE WHEN value < 0 THEN 0 ELSE value END AS not_negative
    FROM intermediate.filled_periods
),

aligned AS (
    SELECT
        study,
        period_start,
        max(not_negative) FILTER (quantity = 'pv_kw') AS pv_kw,
        bool_or(is_filled) FILTER (quantity = 'pv_kw') AS is_pv_filled,
        max(not_negative) FILTER (quantity = 'pv_forecast_kw') AS pv_forecast_kw,
        max(not_negative) FILTER (quantity = 'wind_kw') AS wind_kw,
        bool_or(is_filled) FILTER (quantity = 'wind_kw') AS is_wind_filled,
        max(not_negative) FILTER (quantity = 'wind_forecast_kw') AS wind_forecast_kw,
        max(not_negative) FILTER (quantity = 'irradiance_w_m2') AS irradiance_w_m2,
        max(value) FILTER (quantity = 'temperature_c') AS temperature_c,
        max(value) FILTER (quantity = 'wind_speed_m_s') AS wind_speed_m_s,
        (360 + degrees(atan2(
            max(value) FILTER (quantity = 'wind_direction_sin'),
            max(value) FILTER (quantity = 'wind_direction_cos')
        ))) % 360 AS wind_direction_deg,
        bool_or(is_daytime AND value IS NULL AND quantity IN ('irradiance_w_m2', 'temperature_c'))
            AS lacks_weather,
        bool_or(is_impossible) AS is_impossible
    FROM clipped
    GROUP BY study, period_start
)

SELECT calendar.*, aligned.* EXCLUDE (study, period_start)
FROM raw.calendar
JOIN aligned USING (study, period_start)
