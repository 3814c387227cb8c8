-- The battery that pays at the lowest price, and that price. The recommended row is the one whose
-- method knows least of the future, then the cheapest. The returns are those at the price that is
-- bid, even if the case was solved at another. A row per study, planner and controller.
-- key: study, planner, controller
-- materialized: table
WITH seasons AS (
    SELECT study, season, name, count(*) FILTER (month(day) % 12 // 3 = season) AS days
    FROM results.days
    CROSS JOIN (
        VALUES
            (0, 'December to February'),
            (1, 'March to May'),
            (2, 'June to August'),
            (3, 'September to November')
    ) AS names (season, name)
    WHERE is_simulated
    GROUP BY ALL
),

gaps AS (
    SELECT
        study,
        string_agg(name, '; ' ORDER BY season) FILTER (days < 30) AS missing_seasons,
        string_agg(name, '; ' ORDER BY season) FILTER (days <= short_days) AS short_seasons
    FROM (
        SELECT *, greatest(0.9 * avg(days) OVER year, min(days) OVER year) AS short_days
        FROM seasons
        WINDOW year AS (PARTITION BY study)
    )
    GROUP BY study
),

biases AS (
    SELECT
        study,
        case_id,
        (what_if_eur_per_mwh - unchanged_eur_per_mwh) / greatest(unchanged_eur_per_mwh, 1)
            AS seasonal_bias
    FROM intermediate.what_if_prices
    WHERE valuation = 'seasons'
),

methods AS (
    SELECT
        *,
        planner = 'perfect' AS planner_knows_pv,
        controller = 'oracle' AS controller_knows_pv,
        training = 'all' AND NOT (planner_knows_pv AND controller_knows_pv) AS is_fitted_in_sample
    FROM intermediate.case_economics
)

SELECT
    study,
    planner,
    controller,
    battery_ratio,
    break_even_eur_per_mwh,
    row_number() OVER (
        PARTITION BY study
        ORDER BY planner_knows_pv, controller_knows_pv, break_even_eur_per_mwh, planner DESC
    ) = 1 AS is_recommended,
    is_confirmed,
    case_id,
    battery_kwh,
    duration_h,
    pv_oversizing,
    wear_cost_eur_per_mwh,
    price_eur_per_mwh,
    net_eur_per_mwh,
    export_mwh,
    batteries,
    size_by,
    target_irr,
    bound IS NOT NULL AS is_on_bound,
    bound,
    aged_min_ratio,
    missing_seasons,
    nullif(concat_ws(
        ' and ',
        if(planner_knows_pv, 'the planner knows the next day''s PV', NULL),
        if(controller_knows_pv, 'the controller knows the whole day''s PV', NULL),
        if(is_fitted_in_sample, 'the forecast is fitted on the days it is judged on', NULL)
    ), '') AS foresight,
    planner_knows_pv,
    controller_knows_pv,
    is_fitted_in_sample,
    solved.binding,
    lcoe_eur_per_mwh AS bid_lcoe_eur_per_mwh,
    at_bid.npv_eur AS bid_npv_eur,
    at_bid.irr AS bid_irr,
    at_bid.payback_years AS bid_payback_years,
    at_bid.debt_eur AS bid_debt_eur,
    at_bid.equity_irr AS bid_equity_irr,
    at_bid.min_dscr AS bid_min_dscr,
    solved.cash_flow_break_even_eur_per_mwh AS bid_cash_flow_break_even_eur_per_mwh,
    -- A bid by the cash flow or the equity pays by construction.
    size_by = 'net' AND coalesce(at_bid.npv_eur < -0.5, false) AS is_loss_making,
    seasonal_bias,
    if(seasonal_bias IS NULL, NULL, short_seasons) AS short_seasons,
    (study, case_id) IN (SELECT (study, case_id) FROM results.worn_cases) AS is_ageing_solved,
    limits,
    gap_eur_per_mwh,
    is_gap_proven,
    wind_oversizing,
    soc_initial
FROM results.sizes
JOIN methods USING (study, case_id)
JOIN (FROM intermediate.reported_returns WHERE valuation = 'simulated') AS solved
    USING (study, case_id)
LEFT JOIN (FROM intermediate.reported_returns WHERE valuation = 'bid') AS at_bid
    USING (study, case_id)
LEFT JOIN biases USING (study, case_id)
LEFT JOIN gaps USING (study)
WHERE is_best
ORDER BY study, planner, controller
