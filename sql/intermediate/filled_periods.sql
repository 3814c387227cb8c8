-- Each quantity on the calendar. With the sun under 3°, missing PV and irradiance are zero:
-- loggers sleep then. Other gaps are interpolated and flagged if they last no longer than
-- `period.max_gap_minutes` (three hours for weather). A row per study, quantity and period.
WITH quantities AS (
    SELECT DISTINCT study, quantity FROM intermediate.merged_periods
),

on_calendar AS (
    SELECT
        study,
        quantity,
        period_start,
        epoch(period_start) / 60 AS minute,
        sites.period_minutes,
        if(quantity = 'pv_kw', sites.max_gap_minutes, 180) AS max_gap_minutes,
        calendar.sun_elevation_deg >= 3 AS is_daytime,
        coalesce(merged.covered_share, 0) AS covered_share,
        coalesce(merged.is_impossible, false) AS is_impossible,
        CASE
            WHEN quantity = 'temperature_c' OR calendar.sun_elevation_deg >= 3 THEN merged.value
            ELSE coalesce(merged.value * merged.covered_share, 0)
        END AS known
    FROM raw.calendar
    JOIN raw.sites USING (study)
    JOIN quantities USING (study)
    LEFT JOIN intermediate.merged_periods AS merged USING (study, quantity, period_start)
),

with_neighbours AS (
    SELECT
        *,
        lag(known IGNORE NULLS) OVER series AS known_before,
        lead(known IGNORE NULLS) OVER series AS known_after,
        lag(if(known IS NULL, NULL, minute) IGNORE NULLS) OVER series AS minute_before,
        lead(if(known IS NULL, NULL, minute) IGNORE NULLS) OVER series AS minute_after
    FROM on_calendar
    WINDOW series AS (PARTITION BY study, quantity ORDER BY period_start)
),

interpolated AS (
    SELECT
        *,
        CASE
            WHEN known IS NOT NULL AND (
                NOT is_daytime OR (1 - covered_share) * period_minutes <= max_gap_minutes + 0.02
            ) THEN known
            WHEN minute_after - minute_before - period_minutes <= max_gap_minutes
                THEN known_before + (known_after - known_before)
                    * (minute - minute_before) / (minute_after - minute_before)
        END AS value
    FROM with_neighbours
)

SELECT
    study,
    quantity,
    period_start,
    is_daytime,
    covered_share,
    value,
    is_daytime AND covered_share <= 0.999 AND value IS NOT NULL AS is_filled,
    is_impossible
FROM interpolated
