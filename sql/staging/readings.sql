-- Readings with their study. Output and its forecast are rescaled to the site's rating, and
-- blanks are left out. A row per study, file, quantity, interval and issue time.
WITH rescaled AS (
    SELECT
        files.study,
        readings.file_key,
        readings.quantity,
        readings.interval_start,
        readings.interval_end,
        readings.issued_at,
        readings.value * CASE readings.quantity
            WHEN 'pv_kw' THEN sites.pv_scale
            WHEN 'wind_kw' THEN sites.wind_scale
            WHEN 'pv_forecast_kw' THEN sites.pv_forecast_scale
            WHEN 'wind_forecast_kw' THEN sites.wind_forecast_scale
            ELSE 1
        END AS value,
        CASE WHEN quantities.kind IN ('output', 'forecast') THEN sites.capacity_kw ELSE 1 END
            AS limit_unit,
        quantities.lowest,
        quantities.highest
    FROM raw.readings
    JOIN raw.files USING (file_key)
    JOIN raw.sites USING (study)
    JOIN staging.quantities USING (quantity)
    WHERE readings.value IS NOT NULL
)

SELECT
    * EXCLUDE (limit_unit, lowest, highest),
    value / limit_unit NOT BETWEEN lowest AND highest AS is_impossible
FROM rescaled
