-- The recommended bid year by year, at the price that is bid. A row per study and year.
-- key: study, year
SELECT years.* EXCLUDE (valuation, draw)
FROM intermediate.reported_years AS years
JOIN marts.bid USING (study, case_id)
WHERE is_recommended AND valuation = 'bid'
ORDER BY study, year
