-- The recommended plant's first year at the price that is bid: where its money comes from, what
-- shortfalls and deviations cost, and its worst month. A row per study.
-- key: study
-- materialized: table
WITH months AS (
    SELECT
        study,
        case_id,
        month,
        1 - sum(shortfall_mwh) / sum(due_mwh) AS fulfilment,
        max(simulated_days) >= 10 AS is_covered
    FROM intermediate.reported_months
    GROUP BY study, case_id, calendar_year, month
),

-- A few days say little about their month, so such a month counts only if there is no other.
worst AS (
    SELECT study, case_id, month AS worst_month, fulfilment AS worst_month_fulfilment
    FROM months
    QUALIFY row_number() OVER (
        PARTITION BY study, case_id ORDER BY is_covered DESC, fulfilment, month
    ) = 1
),

years AS (
    SELECT years.*, break_even_eur_per_mwh, break_even_eur_per_mwh - years.price_eur_per_mwh AS rise
    FROM marts.bid
    JOIN intermediate.case_economics AS years USING (study, case_id)
    WHERE is_recommended
)

SELECT
    study,
    case_id,
    break_even_eur_per_mwh AS price_eur_per_mwh,
    export_mwh,
    due_mwh,
    supplied_mwh,
    shortfall_mwh,
    purchase_mwh,
    1 - shortfall_mwh / nullif(due_mwh, 0) AS fulfilment,
    worst_month,
    worst_month_fulfilment,
    contract_revenue_eur + rise * sold_mwh AS contract_revenue_eur,
    market_revenue_eur,
    purchase_eur,
    shortfall_eur + rise * fined_mwh AS shortfall_eur,
    yearly_shortfall_eur + rise * yearly_fined_mwh AS yearly_shortfall_eur,
    penalty_eur - shortfall_eur - yearly_shortfall_eur
        + rise * (sold_mwh - bought_mwh - paid_mwh - fined_mwh - yearly_fined_mwh)
        AS deviation_and_breach_eur
FROM years
LEFT JOIN worst USING (study, case_id)
