-- Each file resampled to planning periods. A reading counts in a period for the time they share,
-- so energy is conserved whatever the step. A row per study, file, quantity, period and issue time.
-- materialized: table
WITH with_origin AS (
    SELECT
        readings.*,
        sites.period_minutes * 60000000::BIGINT AS period_us,
        -- Readings before the origin are left out. Prices of any earlier year may be needed.
        CASE readings.quantity
            WHEN 'market_eur_per_mwh' THEN epoch_us(sites.first_period_start) % period_us
            ELSE epoch_us(sites.first_period_start)
        END AS origin_us
    FROM staging.readings
    JOIN raw.sites USING (study)
),

readings AS (
    SELECT
        *,
        epoch_us(interval_start) - origin_us AS start_us,
        epoch_us(interval_end) - origin_us AS end_us
    FROM with_origin
),

touched_periods AS (
    SELECT
        *,
        unnest(range(greatest(start_us, 0) // period_us, (end_us - 1) // period_us + 1)) AS period
    FROM readings
    WHERE end_us > 0
),

shared_time AS (
    SELECT
        *,
        least(end_us, (period + 1) * period_us) - greatest(start_us, period * period_us) AS shared_us
    FROM touched_periods
)

SELECT
    study,
    file_key,
    quantity,
    to_timestamp((origin_us + period * period_us) // 1000000) AS period_start,
    sum(shared_us) / period_us AS covered_share,
    -- Rounded, so that the order in which threads add cannot change the last bits.
    round(fsum(value * shared_us) / sum(shared_us), 9) AS value,
    max(end_us - start_us) / 60e6 AS step_minutes,
    bool_or(is_impossible) AS is_impossible,
    issued_at
FROM shared_time
GROUP BY study, file_key, quantity, origin_us, period_us, period, issued_at
