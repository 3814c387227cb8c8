-- The highest rate between -95 % and 1,900 % at which the NPV falls through zero. The rate is held
-- as ln(1 + rate), bracketed on a scale with steps of 0.05, and then bisected 30 times. The
-- workbook's sheet Rates has the same scale. The reported years have the project's and the equity's
-- rate, and the bids' resampled years have the equity's.
-- A row per study, case, valuation and draw.
-- materialized: table
WITH flows AS (
    SELECT
        study, case_id, valuation, draw, false AS is_equity,
        list({year: year, eur: cash_flow_eur}) AS years
    FROM intermediate.reported_years
    GROUP BY ALL
    UNION ALL
    SELECT
        study, case_id, valuation, draw, true,
        [{year: s.year, eur: s.equity_cash_flow_eur} FOR s IN statements]
    FROM intermediate.financings
    SEMI JOIN intermediate.reported_cases USING (study, case_id)
),

rates AS (
    SELECT
        *,
        list_max([
            step / 20 FOR step IN range(-60, 61)
            IF list_sum([y.eur * exp(-step / 20 * y.year) FOR y IN years]) > 0
        ]) AS bracket
    FROM flows
),

bisected AS (
    SELECT
        *,
        exp(list_reduce(
            [0.05 / 2 ** halvings FOR halvings IN range(1, 31)],
            lambda low, width: low
                + if(list_sum([y.eur * exp(-(low + width) * y.year) FOR y IN years]) > 0, width, 0),
            bracket
        )) - 1 AS rate
    FROM rates
    WHERE bracket < 3
)

SELECT
    study, case_id, valuation, draw,
    max(rate) FILTER (NOT is_equity) AS irr,
    max(rate) FILTER (is_equity) AS equity_irr
FROM bisected
GROUP BY ALL
