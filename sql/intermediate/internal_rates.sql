-- The highest rate between -95 % and 1,900 % at which the NPV falls through zero: bracketed on a
-- scale of rates, then bisected. It is the project's and the equity's for the reported years, and
-- the equity's for the bids' resampled ones. A row per study, case, valuation and draw that has one.
-- materialized: table
WITH RECURSIVE flows AS MATERIALIZED (
    FROM (
        SELECT study, case_id, valuation, draw, false AS is_equity, year, cash_flow_eur AS flow_eur
        FROM intermediate.reported_years
        UNION ALL
        SELECT study, case_id, valuation, draw, true, statement.year, statement.equity_cash_flow_eur
        FROM (SELECT *, unnest(statements) AS statement FROM intermediate.financings)
        SEMI JOIN intermediate.reported_cases USING (study, case_id)
        WHERE valuation IN ('simulated', 'bid', 'resampled')
    )
    WHERE true /* wanted */
),

-- A rate is held as ln(1 + rate).
scale AS (
    SELECT
        study,
        case_id,
        valuation,
        draw,
        is_equity,
        step / 20 AS low,
        sum(flow_eur * exp(-step / 20 * year)) AS npv_eur
    FROM flows, range(-60, 61) AS steps (step)
    GROUP BY study, case_id, valuation, draw, is_equity, step
),

brackets AS (
    SELECT study, case_id, valuation, draw, is_equity, max(low) AS low, 1 / 20 AS width
    FROM scale
    WHERE npv_eur > 0
    GROUP BY study, case_id, valuation, draw, is_equity
    HAVING max(low) < 3
    UNION ALL
    SELECT
        study,
        case_id,
        valuation,
        draw,
        is_equity,
        low + if(sum(flow_eur * exp(-(low + width / 2) * year)) > 0, width / 2, 0),
        width / 2
    FROM brackets
    JOIN flows USING (study, case_id, valuation, draw, is_equity)
    WHERE width > 1e-10
    GROUP BY study, case_id, valuation, draw, is_equity, low, width
)

SELECT
    study,
    case_id,
    valuation,
    draw,
    exp(max(low) FILTER (NOT is_equity)) - 1 AS irr,
    exp(max(low) FILTER (is_equity)) - 1 AS equity_irr
FROM brackets
GROUP BY study, case_id, valuation, draw
