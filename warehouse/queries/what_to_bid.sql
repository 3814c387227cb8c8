-- Which battery, at what lowest price, and at what price does it pay nine times in ten?
SELECT
    study,
    bid.battery_kwh,
    bid.break_even_eur_per_mwh,
    risk.break_even_p90_eur_per_mwh,
    risk.win_share,
    bid.bound
FROM marts.bid
JOIN marts.risk USING (study, case_id)
WHERE is_recommended
ORDER BY study
