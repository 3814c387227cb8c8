-- One value where several files reach a period. Of forecasts with issue times, only the last one
-- before the day's deadline counts. Files that cover all of the period win, in the order that
-- `repeats` gives; otherwise their parts are joined. With `repeats = "sum"` the files are added up.
-- A row per study, quantity and period.
-- materialized: table
WITH day_ahead AS (
    SELECT
        study,
        quantity,
        period_start,
        coalesce(max(issued_at) FILTER (covered_share > 0.999), max(issued_at)) AS last_issued_at
    FROM staging.file_periods
    JOIN raw.calendar USING (study, period_start)
    WHERE issued_at < planned_at
    GROUP BY study, quantity, period_start
),

offers AS (
    SELECT
        file_periods.*,
        files.file_order,
        files.repeats,
        file_periods.covered_share > 0.999 AS is_whole
    FROM staging.file_periods
    JOIN raw.files USING (study, file_key)
    LEFT JOIN day_ahead USING (study, quantity, period_start)
    WHERE issued_at IS NULL OR issued_at = last_issued_at
),

compared AS (
    SELECT
        study,
        quantity,
        period_start,
        repeats,
        issued_at,
        least(sum(covered_share), 1) AS covered_share,
        sum(value * covered_share) / least(sum(covered_share), 1) AS summed_value,
        arg_min(value, file_order) FILTER (is_whole) AS first_value,
        arg_max(value, file_order) FILTER (is_whole) AS last_value,
        avg(value) FILTER (is_whole) AS mean_value,
        min(value) FILTER (is_whole) AS lowest,
        max(value) FILTER (is_whole) AS highest,
        sum(value * covered_share) / sum(covered_share) AS joined_value,
        max(step_minutes) AS step_minutes,
        CASE repeats
            WHEN 'first' THEN arg_min(is_impossible, file_order)
            WHEN 'last' THEN arg_max(is_impossible, file_order)
            ELSE bool_or(is_impossible)
        END AS is_impossible
    FROM offers
    GROUP BY study, quantity, period_start, repeats, issued_at
)

SELECT
    study,
    quantity,
    period_start,
    covered_share,
    round(coalesce(
        CASE repeats
            WHEN 'last' THEN last_value
            WHEN 'mean' THEN mean_value
            WHEN 'sum' THEN summed_value
            ELSE first_value
        END,
        joined_value
    ), 9) AS value,
    step_minutes,
    is_impossible,
    coalesce(repeats = 'refuse' AND highest - lowest > 1e-6 + 1e-3 * abs(highest), false)
        AS is_conflict,
    issued_at
FROM compared
