-- The financed project's accounts before debt and tax. A replacement is saved for in equal deposits
-- from the year after the one before it, and the reserve earns nothing. Each purchase is
-- depreciated in a straight line from its first year in service, and what falls after the project
-- is lost. A row per study, case with `[finance]`, draw and year.
WITH years AS (
    SELECT
        study, case_id, valuation, draw, variant, year, price_eur_per_mwh, earnings_eur, paid_mwh,
        investment_eur, depreciation_years,
        if(year > 0 AND replacement_eur > 0, replacement_eur, NULL) AS replaced_eur,
        if(replaced_eur IS NULL, NULL, year) AS replaced_in
    FROM intermediate.annual_cash_flows
    WHERE size_by = 'equity'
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
    project AS (PARTITION BY case_id, valuation, draw, study ORDER BY year),
    earlier AS (project ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
    from_now AS (project ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING),
    depreciating AS (project ROWS depreciation_years - 1 PRECEDING)
