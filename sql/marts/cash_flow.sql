-- The project year by year with ageing and indexation, for the grid and the bids. Before tax and
-- debt, cash flow = revenue + residual - withdrawal - penalty - O&M - augmentation - capex -
-- replacement. With `[finance]`, the equity pays for replacements through the reserve, then
-- interest, principal and tax. A row per study, case and year.
-- key: study, case_id, year
SELECT
    reported_cases.* EXCLUDE (wind_oversizing, soc_initial),
    year,
    capacity_share,
    export_mwh,
    revenue_eur,
    withdrawal_eur,
    penalty_eur,
    opex_eur,
    capex_eur,
    replacement_eur,
    residual_eur,
    cash_flow_eur,
    cumulative_eur,
    discounted_eur,
    interest_eur,
    principal_eur,
    reserve_eur,
    depreciation_eur,
    tax_eur,
    equity_cash_flow_eur,
    dscr,
    wind_oversizing,
    soc_initial,
    augmentation_eur,
    construction_interest_eur,
    supplied_mwh,
    purchase_mwh,
    contract_revenue_eur,
    market_revenue_eur,
    purchase_eur,
    shortfall_eur,
    yearly_shortfall_eur
FROM intermediate.reported_cases
JOIN intermediate.reported_years USING (study, case_id)
WHERE valuation = 'simulated'
ORDER BY study, case_id, year
