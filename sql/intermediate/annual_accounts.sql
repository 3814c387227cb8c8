-- All that a financed project's statements need and that does not depend on the price. The earnings
-- are `unpriced_eur` + the price x `paid_mwh`. A replacement is saved for in equal deposits from the
-- year after the replacement before it, and the reserve earns nothing. Each purchase is depreciated
-- in a straight line from its first year in service, and what falls after the project is lost.
-- A row per study, case with `[finance]`, valuation, draw and year.
WITH years AS (
    SELECT
        study, case_id, valuation, draw, year, price_eur_per_mwh, paid_mwh, investment_eur,
        debt_share, interest_rate, min_dscr, tax_rate, depreciation_years,
        repayment = 'sculpted' AS is_sculpted,
        tax_losses = 'refund' AS is_refunded,
        year BETWEEN 1 AND debt_years AS is_repaying,
        pow(1 + interest_rate, -year) AS debt_discount,
        pow(1 + equity_irr, -year) AS equity_discount,
        earnings_eur - price_eur_per_mwh * paid_mwh AS unpriced_eur,
        if(year > 0, nullif(replacement_eur, 0), NULL) AS replaced_eur,
        if(replaced_eur IS NULL, NULL, year) AS replaced_in
    FROM intermediate.annual_cash_flows
    JOIN results.assumptions USING (study, variant)
    WHERE is_financed
)

SELECT
    * EXCLUDE (depreciation_years, replaced_eur, replaced_in),
    (year > 0)::INTEGER * coalesce(
        first_value(replaced_eur IGNORE NULLS) OVER from_now / (
            first_value(replaced_in IGNORE NULLS) OVER from_now
            - coalesce(last_value(replaced_in IGNORE NULLS) OVER earlier, 0)
        ),
        0
    ) AS reserve_eur,
    (
        if(year BETWEEN 1 AND depreciation_years, investment_eur, 0)
        + coalesce(sum(replaced_eur) OVER depreciating, 0)
    ) / depreciation_years AS depreciation_eur
FROM years
WINDOW
    project AS (PARTITION BY case_id, draw, valuation, study ORDER BY year),
    earlier AS (project ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
    from_now AS (project ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING),
    depreciating AS (project ROWS depreciation_years - 1 PRECEDING)
