-- The years that are valued at the bid's price. The valuation 'resampled' is each admitted plant's
-- year, made again from the days of each bootstrap draw. It needs 28 days: with fewer than four
-- blocks all draws are alike. The valuation 'bid' is the best plant's year as simulated, and each
-- row of `results.what_ifs` is a further valuation of that year. Their `draw` is 0.
-- An operator who tunes the wear cost would hold the battery to its planned throughput, and gain or
-- lose that cost on each MWh of difference. So with "auto" the difference is charged, and the
-- cycles stay. A row per study, case, valuation and draw.
-- materialized: table
WITH sizes AS (
    SELECT
        *,
        max(break_even_eur_per_mwh) FILTER (is_best) OVER (PARTITION BY study, planner, controller)
            AS bid_eur_per_mwh
    FROM results.sizes
    JOIN results.cases USING (study, case_id)
    JOIN (SELECT study, case_id, days, drawn_mwh AS planned_mwh FROM intermediate.case_years)
        USING (study, case_id)
    JOIN (SELECT study, variant, is_wear_auto FROM results.assumptions) USING (study, variant)
),

what_ifs AS (
    SELECT study, valuation, variant, yield_factor FROM results.what_ifs
    UNION ALL
    SELECT DISTINCT study, 'bid', NULL, NULL FROM results.assumptions
),

weighted AS (
    SELECT days.* REPLACE (copies * weight AS weight), 'resampled' AS valuation, draw
    FROM sizes
    JOIN intermediate.weighted_days AS days USING (study, case_id)
    JOIN results.resamples USING (study, day)
    WHERE is_admitted AND sizes.days >= 28
    UNION ALL
    SELECT days.* REPLACE (if(valuation = 'seasons', season_weight, weight) AS weight), valuation, 0
    FROM sizes
    JOIN intermediate.weighted_days AS days USING (study, case_id)
    JOIN what_ifs USING (study)
    WHERE is_best AND bid_eur_per_mwh IS NOT NULL
),

years AS (
    SELECT
        study,
        case_id,
        valuation,
        draw,
        365 / nullif(sum(weight), 0) AS days_per_weight,
        days_per_weight * sum(weight * COLUMNS('_mwh$|_eur$'))
    FROM weighted
    GROUP BY study, case_id, valuation, draw
),

steered AS (
    SELECT
        years.*,
        bid_eur_per_mwh,
        coalesce(yield_draws.yield_factor, what_ifs.yield_factor) AS yield_factor,
        what_ifs.variant AS what_if_variant,
        wear_cost_eur_per_mwh,
        -- The seasonal bias must not include a battery replacement that other weights would cause.
        if(is_wear_auto OR valuation = 'seasons', drawn_mwh - planned_mwh, 0) AS extra_mwh
    FROM years
    JOIN sizes USING (study, case_id)
    LEFT JOIN what_ifs USING (study, valuation)
    LEFT JOIN results.yield_draws USING (study, draw)
)

SELECT * EXCLUDE (wear_cost_eur_per_mwh, extra_mwh) REPLACE (
    drawn_mwh - extra_mwh AS drawn_mwh,
    penalty_eur + wear_cost_eur_per_mwh * extra_mwh AS penalty_eur
)
FROM steered
