-- The highest rate between -95 % and 1,900 % at which the NPV falls through zero: bracketed on a
-- scale of rates, then bisected. A row per study and reported case that has one.
WITH RECURSIVE flows AS (
    SELECT study, case_id, year, cash_flow_eur FROM marts.cash_flow
),

-- A rate is held as ln(1 + rate).
scale AS (
    SELECT study, case_id, step / 20 AS low, sum(cash_flow_eur * exp(-step / 20 * year)) AS npv_eur
    FROM flows, range(-60, 61) AS steps (step)
    GROUP BY study, case_id, step
),

brackets AS (
    SELECT study, case_id, max(low) AS low, 1 / 20 AS width
    FROM scale
    WHERE npv_eur > 0
    GROUP BY study, case_id
    HAVING max(low) < 3
    UNION ALL
    SELECT
        study,
        case_id,
        low + if(sum(cash_flow_eur * exp(-(low + width / 2) * year)) > 0, width / 2, 0),
        width / 2
    FROM brackets
    JOIN flows USING (study, case_id)
    WHERE width > 1e-10
    GROUP BY study, case_id, low, width
)

SELECT study, case_id, exp(max(low)) - 1 AS irr FROM brackets GROUP BY study, case_id
