-- The sizing grid, with energies and money for one year: profit = revenue - withdrawal - penalty.
-- The revenue is the contract's and the market's, the withdrawal includes the purchases, and the
-- penalty includes both shortfall charges. A row per study and case.
-- key: study, planner, controller, battery_ratio, price_eur_per_mwh
SELECT
    study,
    planner,
    controller,
    battery_ratio,
    price_eur_per_mwh,
    battery_kwh,
    wear_cost_eur_per_mwh,
    days,
    export_mwh,
    curtailed_mwh,
    revenue_eur,
    withdrawal_eur,
    penalty_eur,
    profit_eur,
    breaches,
    breach_eur,
    lifetime_cycles,
    batteries,
    crf,
    investment_eur,
    opex_eur,
    lcoe_eur_per_mwh,
    net_eur_per_mwh,
    supplied_mwh,
    purchase_mwh,
    contract_revenue_eur,
    market_revenue_eur,
    purchase_eur,
    shortfall_eur,
    yearly_shortfall_eur,
    due_mwh,
    shortfall_mwh,
    paid_mwh
FROM intermediate.case_economics
WHERE is_grid
