-- Each quantity of the study's generators on the calendar. With the sun under 3°, missing PV and
-- irradiance are zero, because loggers sleep then. A blank in the wind is a gap at any hour. Gaps
-- are interpolated and flagged if they last no longer than `period.max_gap_minutes` (three hours
-- for weather and forecasts). A row per study, quantity and period.
-- materialized: table
WITH loaded AS (
    SELECT DISTINCT merged.study, quantities.*
    FROM intermediate.merged_periods AS merged
    JOIN staging.quantities USING (quantity)
),

needed AS (
    SELECT * FROM loaded
    QUALIFY bool_or(kind = 'output') OVER (PARTITION BY study, generator)
),

on_calendar AS (
    SELECT
        study,
        quantity,
        period_start,
        epoch(period_start) / 60 AS minute,
        sites.period_minutes,
        CASE needed.kind WHEN 'output' THEN sites.max_gap_minutes ELSE 180 END AS max_gap_minutes,
        calendar.sun_elevation_deg >= 3 AS is_daytime,
        is_daytime OR needed.generator = 'wind' AS needs_reading,
        coalesce(merged.covered_share, 0) AS covered_share,
        coalesce(merged.is_impossible, false) AS is_impossible,
        CASE
            WHEN is_daytime OR NOT needed.is_dark_at_night THEN merged.value
            ELSE coalesce(merged.value * merged.covered_share, 0)
        END AS known
    FROM raw.calendar
    JOIN raw.sites USING (study)
    JOIN needed USING (study)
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
                NOT needs_reading OR (1 - covered_share) * period_minutes <= max_gap_minutes + 0.02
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
    needs_reading AND covered_share <= 0.999 AND value IS NOT NULL AS is_filled,
    is_impossible
FROM interpolated
