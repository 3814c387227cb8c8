-- In which years is a battery bought again, for how much, and what cash has built up by then?
SELECT study, year, replacement_eur, cumulative_eur
FROM marts.cash_flow
SEMI JOIN (FROM marts.bid WHERE is_recommended) USING (study, case_id)
WHERE replacement_eur > 0
ORDER BY study, year
