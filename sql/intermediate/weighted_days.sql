-- The figures of each day that add up to a year, with the day's weights. Shortfall charges are
-- taken out, because `contract_months` judges them by the month. A row per study, case and day.
SELECT
    study,
    case_id,
    day,
    coalesce(weight, 1) AS weight,
    coalesce(season_weight, 1) AS season_weight,
    export_mwh,
    peak_export_mwh,
    supplied_mwh,
    used_mwh,
    wind_used_mwh,
    curtailed_mwh,
    drawn_mwh,
    withdrawal_mwh - carryover_mwh AS bought_mwh,
    paid_mwh + shortfall_penalised_mwh AS paid_mwh,
    revenue_eur - market_revenue_eur AS contract_revenue_eur,
    market_revenue_eur,
    withdrawal_eur,
    penalty_eur - shortfall_eur AS penalty_eur,
    fixed_charge_eur,
    breach_eur,
    breaches
FROM intermediate.case_days
LEFT JOIN intermediate.season_weights USING (study, day)
