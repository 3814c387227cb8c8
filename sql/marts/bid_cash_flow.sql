-- The recommended bid year by year, at the price that is bid. A row per study and year.
-- key: study, year
SELECT
    study,
    case_id,
    year,
    years.price_eur_per_mwh,
    capacity_share,
    years.export_mwh,
    revenue_eur,
    withdrawal_eur,
    penalty_eur,
    opex_eur,
    capex_eur,
    replacement_eur,
    residual_eur,
    sold_mwh,
    bought_mwh,
    paid_mwh,
    earnings_eur,
    cash_flow_eur,
    interest_eur,
    principal_eur,
    reserve_eur,
    depreciation_eur,
    tax_eur,
    equity_cash_flow_eur,
    dscr,
    cumulative_eur,
    discounted_eur,
    augmentation_eur,
    construction_interest_eur,
    replaced_share,
    augmented_share,
    residual_share
FROM intermediate.reported_years AS years
JOIN marts.bid USING (study, case_id)
WHERE is_recommended AND valuation = 'bid'
ORDER BY study, year
