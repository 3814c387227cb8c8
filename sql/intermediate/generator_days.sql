-- How much of each generator's day was read. PV is judged by its daylight, and wind by the whole
-- day. A row per study, day and generator.
WITH counted AS (
    SELECT
        study,
        day,
        quantities.generator,
        any_value(sites.period_minutes) AS period_minutes,
        sum(CASE WHEN value < 0 THEN 0 ELSE value END * sites.period_minutes / 60) AS output_kwh,
        coalesce(avg(covered_share) FILTER (is_daytime OR NOT is_dark_at_night), 1) AS covered_share,
        max(covered_share) > 0 AS has_readings,
        count(*) FILTER (is_filled) AS filled_periods,
        count(*) FILTER (value IS NULL) AS missing_periods,
        bool_or(is_impossible) AS is_impossible
    FROM intermediate.filled_periods
    JOIN staging.quantities USING (quantity)
    JOIN raw.calendar USING (study, period_start)
    JOIN raw.sites USING (study)
    WHERE quantities.kind = 'output'
    GROUP BY study, day, quantities.generator
),

judged AS (SELECT *, covered_share < 0.75 AS has_many_gaps FROM counted)

SELECT
    study, day, generator, output_kwh, covered_share, filled_periods, has_readings, has_many_gaps,
    missing_periods * period_minutes AS missing_minutes,
    has_readings AND missing_periods = 0 AND NOT has_many_gaps AND NOT is_impossible AS is_complete
FROM judged
