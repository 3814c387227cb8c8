-- How much of the recommended bid rests on the market: the price that the same plant, run in the
-- same way, would need if its surplus earned nothing. A row per study with `[market]`.
-- key: study
-- materialized: table
SELECT
    study,
    break_even_eur_per_mwh,
    what_if_eur_per_mwh AS no_market_eur_per_mwh,
    -- A negative break-even counts as zero, so the share is at most 1.
    no_market_eur_per_mwh - greatest(unchanged_eur_per_mwh, 0) AS on_market_eur_per_mwh,
    on_market_eur_per_mwh / nullif(greatest(no_market_eur_per_mwh, 0), 0) AS on_market_share,
    market_revenue_eur,
    market_revenue_eur / nullif(revenue_eur, 0) AS market_revenue_share,
    market_revenue_eur > 0 AND coalesce(unchanged_eur_per_mwh <= 0, margin_eur_per_mwh >= 0)
        AS is_paid_by_market
FROM marts.bid
JOIN intermediate.what_if_prices USING (study, case_id)
JOIN (
    SELECT study, case_id, margin_eur_per_mwh FROM intermediate.margins WHERE valuation = 'bid'
) USING (study, case_id)
JOIN (
    SELECT study, case_id, market_revenue_eur, revenue_eur FROM marts.bid_cash_flow WHERE year = 1
) USING (study, case_id)
WHERE valuation = 'no_market'
