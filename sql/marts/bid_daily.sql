-- The settled days behind the recommended bid, at the price that its case was solved for.
-- A row per study and day.
-- key: study, day
SELECT
    study,
    price_eur_per_mwh,
    day,
    days.export_mwh,
    days.curtailed_mwh,
    days.revenue_eur,
    days.withdrawal_eur,
    days.penalty_eur,
    days.profit_eur,
    days.breaches,
    days.peak_export_mwh,
    days.shortfall_eur,
    days.fixed_charge_eur,
    days.supplied_mwh,
    days.due_mwh,
    days.shortfall_mwh,
    days.market_revenue_eur
FROM marts.bid
JOIN intermediate.case_days AS days USING (study, case_id)
WHERE is_recommended
