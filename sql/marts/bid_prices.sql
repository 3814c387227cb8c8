-- The recommended plant's returns at prices around its bid: how far a bidder can follow a reverse
-- auction down. The plant and its dispatch stay. A loan that is sculpted or sized by its cover is
-- sized again at each price. A row per study and price.
-- key: study, price_change
SELECT
    study,
    round(coalesce(price_factor, 1) - 1, 9) AS price_change,
    coalesce(price_factor, 1) * break_even_eur_per_mwh AS price_eur_per_mwh,
    equity_irr,
    min_dscr,
    debt_eur,
    equity_npv_eur,
    irr,
    npv_eur
FROM marts.bid
JOIN intermediate.reported_returns USING (study, case_id)
LEFT JOIN results.what_ifs USING (study, valuation)
WHERE is_recommended AND (valuation = 'bid' OR price_factor IS NOT NULL)
ORDER BY study, price_change
