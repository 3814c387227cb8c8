-- Each day's settlement: profit = revenue - withdrawal - penalty. Every shortfall is charged here:
-- `marts.monthly` applies the allowance and the purchases. A row per study, case and day.
-- key: study, planner, controller, battery_ratio, price_eur_per_mwh, day
SELECT
    study,
    planner,
    controller,
    battery_ratio,
    price_eur_per_mwh,
    day,
    planned_profit_eur,
    export_mwh,
    withdrawal_mwh,
    curtailed_mwh,
    revenue_eur,
    withdrawal_eur,
    penalty_eur,
    profit_eur,
    breaches,
    breach_mwh,
    breach_eur,
    carryover_mwh,
    peak_export_mwh,
    shortfall_eur,
    fixed_charge_eur,
    supplied_mwh,
    due_mwh,
    shortfall_mwh,
    market_revenue_eur,
    paid_mwh
FROM results.cases
JOIN intermediate.case_days USING (study, case_id)
WHERE is_grid
