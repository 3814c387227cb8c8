-- PV, weather and sun side by side. Standby consumption counts as no PV.
-- A row per study and period.
-- materialized: table
WITH aligned AS (
    SELECT
        study,
        period_start,
        bool_or(is_daytime) AS is_daytime,
        max(if(value < 0, 0, value)) FILTER (quantity = 'pv_kw') AS pv_kw,
        max(covered_share) FILTER (quantity = 'pv_kw') AS covered_share,
        bool_or(is_filled) FILTER (quantity = 'pv_kw') AS is_filled,
        max(if(value < 0, 0, value)) FILTER (quantity = 'irradiance_w_m2') AS irradiance_w_m2,
        max(value) FILTER (quantity = 'temperature_c') AS temperature_c,
        bool_or(is_daytime AND value IS NULL AND quantity != 'pv_kw') AS lacks_weather,
        bool_or(is_impossible) AS is_impossible
    FROM intermediate.filled_periods
    GROUP BY study, period_start
)

SELECT calendar.*, aligned.* EXCLUDE (study, period_start)
FROM raw.calendar
JOIN aligned USING (study, period_start)
