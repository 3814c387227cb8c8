-- The recommended bid with one setting changed at a time. Filled by `capfirm sensitivity`, and
-- emptied by the next run. A row per study, setting and value.
-- key: study, setting, value
-- materialized: table
WITH bids AS (
    SELECT study, setup_key AS bid_setup_key, break_even_eur_per_mwh AS bid_eur_per_mwh
    FROM marts.bid
    JOIN results.cases USING (study, case_id)
    WHERE is_recommended
)

SELECT
    study,
    planner,
    controller,
    setting,
    base_value,
    value,
    battery_ratio,
    wear_cost_eur_per_mwh,
    price_eur_per_mwh,
    net_eur_per_mwh,
    npv_eur,
    batteries,
    variations.break_even_eur_per_mwh,
    variations.break_even_eur_per_mwh - bids.bid_eur_per_mwh AS break_even_change_eur_per_mwh,
    is_confirmed,
    setup_key <> bid_setup_key AS is_resolved,
    binding
FROM results.variations
JOIN bids USING (study)
JOIN intermediate.annual_economics USING (study, case_id)
JOIN intermediate.present_values USING (study, case_id, valuation, draw)
LEFT JOIN (SELECT study, case_id, valuation, draw, binding FROM intermediate.financings)
    USING (study, case_id, valuation, draw)
WHERE valuation = 'simulated'
ORDER BY study, case_id
