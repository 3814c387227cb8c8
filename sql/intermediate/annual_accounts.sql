-- The parts of a financed project's statements that do not depend on the price. The earnings
-- are `unpriced_eur` + the price x `paid_mwh`. A replacement is saved for in equal deposits from the
-- year after the replacement before it, and the reserve earns nothing. Each purchase is depreciated
-- from its first year in service, and depreciation after the project's end is lost.
-- A row per study, case with `[finance]`, valuation, draw and year.
WITH years AS (
    SELECT
        study, case_id, valuation, draw, year, price_eur_per_mwh, paid_mwh,
        debt_share, interest_rate, min_dscr, tax_rate, depreciation_years, depreciation_rate,
        -- The investment is spent evenly, so it bears interest for half of the months of building.
        investment_eur * interest_rate * construction_months / 24 AS building_interest_eur,
        investment_eur + building_interest_eur AS financed_eur,
        repayment = 'sculpted' AS is_sculpted,
        is_sculpted OR debt_sizing = 'cover' AS is_sized_by_cover,
        tax_losses = 'refund' AS is_refunded,
        year BETWEEN 1 AND debt_years AS is_repaying,
        pow(1 + interest_rate, -year) AS debt_discount,
        pow(1 + equity_irr, -year) AS equity_discount,
        earnings_eur - price_eur_per_mwh * paid_mwh AS unpriced_eur,
        if(year > 0, nullif(replacement_eur, 0), NULL) AS replaced_eur,
        if(replaced_eur IS NULL, NULL, year) AS replaced_in,
        coalesce(replaced_eur, 0) + if(year = 1, financed_eur, 0) AS purchased_eur
    FROM intermediate.annual_cash_flows
    JOIN results.assumptions USING (study, variant)
    WHERE is_financed
)

SELECT
    * EXCLUDE (depreciation_years, depreciation_rate, replaced_eur, replaced_in, purchased_eur),
    (year > 0)::INTEGER * coalesce(
        first_value(replaced_eur IGNORE NULLS) OVER from_now / (
            first_value(replaced_in IGNORE NULLS) OVER from_now
            - coalesce(last_value(replaced_in IGNORE NULLS) OVER earlier, 0)
        ),
        0
    ) AS reserve_eur,
    list({year: year, eur: purchased_eur}) FILTER (purchased_eur > 0) OVER to_date AS purchases,
    coalesce(list_sum([
        purchase.eur * coalesce(
            depreciation_rate * pow(1 - depreciation_rate, year - purchase.year),
            (year - purchase.year < depreciation_years)::INTEGER / depreciation_years
        )
        FOR purchase IN purchases
    ]), 0) AS depreciation_eur
FROM years
WINDOW
    project AS (PARTITION BY case_id, draw, valuation, study ORDER BY year),
    earlier AS (project ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
    from_now AS (project ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING),
    to_date AS (project ROWS UNBOUNDED PRECEDING)
