-- How the result moves when the simulated weeks, and the yield within `yield_uncertainty`, are
-- drawn again. P90 is the cautious side: nine draws in ten are at least as good. Nets, which are
-- the paper's, IRRs and DSCRs are at the bid's price. With under 28 simulated days every figure is
-- empty. A row per study, planner, controller and admitted plant.
-- key: study, case_id
-- materialized: table
WITH draws AS (
    SELECT
        study,
        case_id,
        valuation,
        draw,
        export_mwh,
        net_eur_per_mwh + (bid_eur_per_mwh - price_eur_per_mwh) * paid_mwh / nullif(export_mwh, 0)
            AS net_at_bid,
        margins.break_even_eur_per_mwh AS break_even,
        margins.batteries
            > max(margins.batteries) FILTER (valuation = 'simulated') OVER (PARTITION BY study, case_id)
            AS needs_another,
        row_number() OVER (
            PARTITION BY study, planner, controller, draw
            ORDER BY margins.break_even_eur_per_mwh, battery_ratio, case_id
        ) = 1 AS wins
    FROM intermediate.annual_economics
    JOIN intermediate.margins USING (study, case_id, valuation, draw)
    WHERE valuation IN ('simulated', 'resampled')
    QUALIFY valuation = 'resampled'
),

financed AS (
    SELECT
        study,
        case_id,
        valuation,
        draw,
        lowest_dscr,
        -- Without a rate at which it pays, the equity is lost.
        CASE WHEN statements IS NOT NULL THEN coalesce(equity_irr, if(equity_npv_eur < 0, -1, NULL))
        END AS equity_irr
    FROM intermediate.financings
    LEFT JOIN intermediate.internal_rates USING (study, case_id, valuation, draw)
    SEMI JOIN (FROM intermediate.resampled_years WHERE bid_eur_per_mwh IS NOT NULL)
        USING (study, case_id, valuation, draw)
),

sizes AS (
    SELECT
        study,
        planner,
        controller,
        battery_ratio,
        duration_h,
        pv_oversizing,
        wind_oversizing,
        soc_initial,
        yield_uncertainty,
        case_id,
        is_best,
        max(break_even_eur_per_mwh) FILTER (is_best) OVER (PARTITION BY study, planner, controller)
            AS price_eur_per_mwh
    FROM results.sizes
    JOIN results.cases USING (study, case_id)
    JOIN results.assumptions USING (study, variant)
    WHERE is_admitted
)

SELECT
    sizes.* EXCLUDE (wind_oversizing, soc_initial, yield_uncertainty),
    quantile_cont(export_mwh, 0.5) AS export_p50_mwh,
    quantile_cont(export_mwh, 0.1) AS export_p90_mwh,
    quantile_cont(net_at_bid, 0.5) AS net_p50_eur_per_mwh,
    quantile_cont(net_at_bid, 0.1) AS net_p90_eur_per_mwh,
    quantile_cont(break_even, 0.5) AS break_even_p50_eur_per_mwh,
    quantile_cont(break_even, 0.9) AS break_even_p90_eur_per_mwh,
    avg(wins::INTEGER) AS win_share,
    avg(needs_another::INTEGER) AS extra_battery_share,
    quantile_cont(equity_irr, 0.5) AS equity_irr_p50,
    quantile_cont(equity_irr, 0.1) AS equity_irr_p90,
    quantile_cont(lowest_dscr, 0.5) AS min_dscr_p50,
    quantile_cont(lowest_dscr, 0.1) AS min_dscr_p90,
    sizes.wind_oversizing,
    sizes.soc_initial,
    sizes.yield_uncertainty
FROM sizes
LEFT JOIN draws USING (study, case_id)
LEFT JOIN financed USING (study, case_id, valuation, draw)
GROUP BY ALL
ORDER BY ALL
