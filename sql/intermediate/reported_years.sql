-- The cash flow with its financing, for the grid and the bids. Each case is valued at its own
-- price, and each bid also at the price that is bid and under its what-ifs.
-- A row per study, case, valuation, draw and year.
-- materialized: table
WITH financed AS (
    SELECT study, case_id, valuation, draw, unnest(statements, recursive := true)
    FROM intermediate.financings
    WHERE valuation <> 'resampled'
)

SELECT
    * EXCLUDE (variant, size_by, investment_eur, discount, hurdle_discount),
    sum(cash_flow_eur) OVER (PARTITION BY study, case_id, valuation, draw ORDER BY year) AS cumulative_eur,
    discount * cash_flow_eur AS discounted_eur
FROM intermediate.annual_cash_flows
SEMI JOIN intermediate.reported_cases USING (study, case_id)
LEFT JOIN financed USING (study, case_id, valuation, draw, year)
WHERE valuation <> 'resampled'
