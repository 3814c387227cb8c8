-- The settled days of a running plant by month, once from the grid meter and once from the
-- controller. The days have charged every shortfall; here only the share beyond the allowance
-- stays charged. A row per study, source, month and entry.
WITH days AS (
    SELECT study, day, true AS is_metered, solve_id, allowances FROM intermediate.invoice_solves
    UNION ALL
    SELECT study, day, false, solve_id, allowances FROM results.settlements
),

own AS (
    SELECT study, day, true AS is_metered, entry, sum(own_eur) AS own_eur
    FROM intermediate.own_consumption
    GROUP BY study, day, entry
),

months AS (
    SELECT
        study,
        is_metered,
        year(day)::INTEGER AS calendar_year,
        month(day)::INTEGER AS month,
        entry,
        count(*) AS days,
        sum(supplied_mwh) AS supplied_mwh,
        sum(due_mwh) AS due_mwh,
        sum(shortfall_mwh) AS shortfall_mwh,
        sum(coalesce(allowances[entry], 0) * due_mwh) AS allowance_mwh,
        sum(revenue_eur - market_revenue_eur) AS contract_revenue_eur,
        sum(market_revenue_eur) AS market_revenue_eur,
        sum(withdrawal_eur + coalesce(own_eur, 0)) AS withdrawal_eur,
        sum(penalty_eur - shortfall_eur - breach_eur) AS deviation_eur,
        sum(breach_eur) AS breach_eur,
        sum(shortfall_eur) AS daily_shortfall_eur
    FROM days
    JOIN intermediate.settled_entries USING (solve_id, day)
    LEFT JOIN own USING (study, day, is_metered, entry)
    GROUP BY ALL
)

SELECT
    * EXCLUDE (daily_shortfall_eur),
    1 - shortfall_mwh / nullif(due_mwh, 0) AS fulfilment,
    greatest(shortfall_mwh - allowance_mwh, 0) AS chargeable_mwh,
    coalesce(daily_shortfall_eur * chargeable_mwh / nullif(shortfall_mwh, 0), 0) AS shortfall_eur,
    contract_revenue_eur + market_revenue_eur - withdrawal_eur - deviation_eur - breach_eur
        - shortfall_eur AS profit_eur
FROM months
