-- What moves the recommended bid: one input at a time, changed against the bidder by a plausible
-- error, with the battery and its dispatch held. A row per study and driver.
-- key: study, driver
SELECT
    study,
    valuation AS driver,
    change,
    is_relative,
    what_if_eur_per_mwh - unchanged_eur_per_mwh AS break_even_change_eur_per_mwh,
    row_number() OVER (
        PARTITION BY study ORDER BY abs(break_even_change_eur_per_mwh) DESC NULLS LAST, driver
    ) AS position
FROM intermediate.what_if_prices
JOIN marts.bid USING (study, case_id)
WHERE is_recommended AND change IS NOT NULL
ORDER BY study, position
