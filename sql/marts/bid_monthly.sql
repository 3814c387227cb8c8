-- `marts.monthly` for the recommended bid, at the price that its case was solved for.
-- A row per study, month and entry.
-- key: study, calendar_year, month, entry
SELECT study, price_eur_per_mwh, reported_months.* EXCLUDE (study, case_id)
FROM marts.bid
JOIN intermediate.reported_months USING (study, case_id)
WHERE is_recommended
