-- How many days of each month a simulated day stands for. By seasons, a month with ten simulated
-- days or more is made of those days. Any other month is made of all the days: each is scaled to
-- that month's clear sky, and replaced by the simulated day whose PV energy is nearest. So cloudy
-- summer days stand in for winter days. A clear sky says nothing about wind, so a plant with wind
-- is scaled by days unless every month has its ten days.
-- `weight` is what `economics.annualisation` applies. Under a supply contract it is also by
-- seasons if every month has its ten days. A row per study, day and month.
-- materialized: table
WITH months AS (
    SELECT
        study,
        month(DATE '2019-12-31' + day_of_year) AS month,
        count(*) FILTER (day_of_year <> 60) AS month_days,  -- without 29 February
        avg(clear_sky_kwh_m2) AS month_sky_kwh_m2
    FROM results.clear_sky
    GROUP BY ALL
),

simulated AS (
    SELECT study, day, clear_sky_kwh_m2, coalesce(avg(pv_kw), 0) AS mean_kw
    FROM results.days
    JOIN results.forecasts USING (study, day)
    JOIN results.clear_sky USING (study)
    WHERE is_simulated AND day_of_year = dayofyear(make_date(2020, month(day), dayofmonth(day)))
    GROUP BY ALL
),

wanted AS (
    SELECT
        *,
        count(*) FILTER (month(day) = month) OVER (PARTITION BY study, month) >= 10 AS is_covered,
        mean_kw * month_sky_kwh_m2 / greatest(clear_sky_kwh_m2, 0.01) AS wanted_kw
    FROM months
    JOIN simulated USING (study)
    QUALIFY NOT is_covered OR month(day) = month
),

-- A day is the nearest to everything above the midpoint between it and the next cloudier day.
reaches AS (
    SELECT
        study,
        day AS nearest_day,
        (mean_kw + lag(mean_kw, 1, '-inf') OVER (PARTITION BY study ORDER BY mean_kw)) / 2
            AS from_kw
    FROM (SELECT study, mean_kw, min(day) AS day FROM simulated GROUP BY ALL)
),

by_seasons AS (
    SELECT
        wanted.study,
        if(is_covered, day, nearest_day) AS day,
        make_date(
            if(is_covered, year(day), min(year(day)) OVER (PARTITION BY wanted.study)), month, 1
        ) AS month_start,
        month_days / count(*) OVER (PARTITION BY wanted.study, month) AS season_days
    FROM wanted
    ASOF JOIN reaches ON wanted.study = reaches.study AND wanted_kw >= from_kw
),

by_days AS (
    SELECT
        study,
        day,
        date_trunc('month', day)::DATE AS month_start,
        365 / count(*) OVER (PARTITION BY study) AS plain_days
    FROM simulated
),

studies AS (
    SELECT
        study,
        bool_and(is_covered) OR NOT bool_or(has_wind) AS has_seasons,
        bool_or(annualisation = 'seasons') OR (bool_or(has_supply) AND bool_and(is_covered))
            AS is_by_seasons
    FROM results.assumptions
    JOIN (SELECT DISTINCT study, is_covered FROM wanted) USING (study)
    GROUP BY study
)

SELECT
    study,
    day,
    month_start,
    coalesce(sum(if(has_seasons, season_days, plain_days)), 0) AS season_weight,
    if(is_by_seasons, season_weight, coalesce(sum(plain_days), 0)) AS weight
FROM (FROM by_seasons UNION ALL BY NAME FROM by_days)
JOIN studies USING (study)
GROUP BY study, day, month_start, is_by_seasons
