-- Whether a day's data can be used, and if not, why. A day is usable only if it is so for every
-- generator and has its market prices. A row per study and day.
-- materialized: table
WITH generators AS (
    SELECT
        study,
        day,
        max(output_kwh) FILTER (generator = 'pv') AS pv_kwh,
        max(output_kwh) FILTER (generator = 'wind') AS wind_kwh,
        min(covered_share) AS covered_share,
        sum(filled_periods)::BIGINT AS filled_periods,
        min(generator) FILTER (NOT has_readings) AS unread_generator,
        max(missing_minutes) FILTER (generator = 'pv') AS missing_pv_minutes,
        max(missing_minutes) FILTER (generator = 'wind') AS missing_wind_minutes,
        min(generator) FILTER (has_many_gaps) AS gappy_generator
    FROM intermediate.generator_days
    GROUP BY study, day
),

counted AS (
    SELECT
        study,
        day,
        count(*) AS periods,
        bool_or(lacks_weather) AS lacks_weather,
        count(prices.study) > count(prices.market_eur_per_mwh) AS lacks_price,
        bool_or(is_excluded) AS is_excluded,
        min(minute_of_day) FILTER (is_impossible) AS impossible_minute
    FROM intermediate.periods
    LEFT JOIN raw.market_prices AS prices USING (study, period_start)
    GROUP BY study, day
),

judged AS (
    SELECT
        *,
        CASE
            WHEN is_excluded THEN 'excluded'
            WHEN unread_generator IS NOT NULL THEN 'no_' || unread_generator
            WHEN impossible_minute IS NOT NULL THEN 'impossible_reading'
            WHEN missing_pv_minutes > 0 THEN 'missing_daylight'
            WHEN missing_wind_minutes > 0 THEN 'missing_wind'
            WHEN gappy_generator = 'pv' THEN 'short_gaps'
            WHEN gappy_generator = 'wind' THEN 'short_wind_gaps'
            WHEN lacks_weather THEN 'missing_weather'
            WHEN lacks_price THEN 'missing_price'
        END AS cause
    FROM counted
    JOIN generators USING (study, day)
)

SELECT
    study, day, periods, pv_kwh, wind_kwh, covered_share, filled_periods,
    cause IS NULL AS is_usable,
    CASE cause
        WHEN 'excluded' THEN 'excluded by period.exclude'
        WHEN 'no_pv' THEN 'no PV readings'
        WHEN 'no_wind' THEN 'no wind readings'
        WHEN 'impossible_reading' THEN printf(
            'an impossible reading at %02d:%02d', impossible_minute // 60, impossible_minute % 60
        )
        WHEN 'missing_daylight'
            THEN printf('PV is missing for %d minutes of daylight', missing_pv_minutes)
        WHEN 'missing_wind' THEN printf('wind output is missing for %d minutes', missing_wind_minutes)
        WHEN 'short_gaps' THEN 'short PV gaps take over a quarter of the daylight'
        WHEN 'short_wind_gaps' THEN 'short gaps in the wind output take over a quarter of the day'
        WHEN 'missing_weather' THEN 'weather is missing in daylight'
        WHEN 'missing_price' THEN 'market prices are missing'
    END AS reason,
    cause
FROM judged
