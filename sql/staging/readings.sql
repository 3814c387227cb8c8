-- Readings with their study. Output and its forecast are rescaled to the site's rating, and
-- blanks are left out. A row per study, file, quantity, interval and issue time.
WITH scales AS (
    SELECT
        study,
        files.file_key,
        quantities.quantity,
        CASE quantities.quantity
            WHEN 'pv_kw' THEN sites.pv_scale
            WHEN 'wind_kw' THEN sites.wind_scale
            WHEN 'pv_forecast_kw' THEN sites.pv_forecast_scale
            WHEN 'wind_forecast_kw' THEN sites.wind_forecast_scale
            ELSE 1
        END AS scale,
        CASE WHEN quantities.kind IN ('output', 'forecast') THEN sites.capacity_kw ELSE 1 END
            AS limit_unit,
        quantities.lowest,
        quantities.highest
    FROM raw.files
    JOIN raw.sites USING (study)
    CROSS JOIN staging.quantities
)

SELECT
    scales.study,
    file_key,
    quantity,
    readings.interval_start,
    readings.interval_end,
    readings.issued_at,
    readings.value * scales.scale AS value,
    readings.value * scales.scale / scales.limit_unit NOT BETWEEN scales.lowest AND scales.highest
        AS is_impossible
FROM raw.readings
JOIN scales USING (file_key, quantity)
WHERE readings.value IS NOT NULL
