-- What the meter at the grid connection earned against the engagement in force, beside what the
-- controller would have: profit = revenue - withdrawal - penalty, and
-- penalty = deviation + shortfall + breach. Every shortfall is charged here, and
-- marts.invoice_months applies the allowance. A row per study and day.
-- key: study, day
WITH own_days AS (
    SELECT study, day, sum(own_mwh) AS own_mwh, sum(own_eur) AS own_eur
    FROM intermediate.own_consumption
    GROUP BY study, day
)

SELECT
    study,
    invoices.day,
    revision,
    missing_periods,
    price_eur_per_mwh,
    metered.export_mwh,
    metered.withdrawal_mwh + coalesce(own_mwh, 0) AS withdrawal_mwh,
    metered.revenue_eur,
    metered.withdrawal_eur + coalesce(own_eur, 0) AS withdrawal_eur,
    metered.penalty_eur - metered.shortfall_eur - metered.breach_eur AS deviation_eur,
    metered.shortfall_eur,
    metered.breach_eur,
    metered.penalty_eur,
    metered.profit_eur - coalesce(own_eur, 0) AS profit_eur,
    controller,
    controlled.export_mwh AS controller_export_mwh,
    controlled.penalty_eur AS controller_penalty_eur,
    controlled.profit_eur AS controller_profit_eur,
    settled_at,
    metered.supplied_mwh,
    metered.due_mwh,
    metered.shortfall_mwh,
    metered.revenue_eur - metered.market_revenue_eur AS contract_revenue_eur,
    metered.market_revenue_eur,
    price_day
FROM intermediate.invoice_solves AS invoices
LEFT JOIN own_days USING (study, day)
JOIN results.solves USING (solve_id)
JOIN results.setups USING (setup_key)
JOIN intermediate.settled_days AS metered ON metered.solve_id = invoices.solve_id
LEFT JOIN intermediate.settled_days AS controlled ON controlled.solve_id = controller_solve_id
