-- The year of each admitted battery, made again from the bootstrap's days. An operator who tunes
-- the wear cost would hold the battery to its planned throughput, and gain or lose that cost on
-- each MWh of difference. So with "auto" the difference is charged, and the cycles stay.
-- A row per study, case and draw.
-- materialized: table
WITH weighted AS (
    SELECT * REPLACE (copies * coalesce(weight, 1) AS weight)
    FROM results.sizes
    JOIN intermediate.case_days USING (study, case_id)
    JOIN results.resamples USING (study, day)
    LEFT JOIN intermediate.season_weights USING (study, day)
    WHERE is_admitted
),

years AS (
    SELECT
        study,
        case_id,
        draw,
        365 * sum(weight * COLUMNS([
            'export_mwh', 'revenue_eur', 'withdrawal_eur', 'penalty_eur', 'drawn_mwh', 'paid_mwh'
        ])) / nullif(sum(weight), 0)
    FROM weighted
    GROUP BY study, case_id, draw
),

steered AS (
    SELECT
        years.*,
        wear_cost_eur_per_mwh,
        if(is_wear_auto, years.drawn_mwh - planned.drawn_mwh, 0) AS spared_mwh
    FROM years
    JOIN intermediate.case_years AS planned USING (study, case_id)
    JOIN results.cases USING (study, case_id)
    JOIN results.assumptions USING (study, variant)
)

SELECT * EXCLUDE (wear_cost_eur_per_mwh, spared_mwh) REPLACE (
    drawn_mwh - spared_mwh AS drawn_mwh,
    penalty_eur + wear_cost_eur_per_mwh * spared_mwh AS penalty_eur
)
FROM steered
