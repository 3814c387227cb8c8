-- The NPV, IRR and payback of the grid's cases and the bids. A row per study and case.
-- key: study, case_id
SELECT
    reported_cases.* EXCLUDE (wind_oversizing, soc_initial),
    npv_eur,
    irr,
    payback_years,
    battery_life_years,
    replacements,
    cash_flow_lcoe_eur_per_mwh,
    cash_flow_break_even_eur_per_mwh,
    debt_eur,
    equity_irr,
    min_dscr,
    equity_npv_eur,
    equity_break_even_eur_per_mwh,
    wind_oversizing,
    soc_initial
FROM intermediate.reported_cases
JOIN intermediate.reported_returns USING (study, case_id)
WHERE valuation = 'simulated'
ORDER BY study, case_id
