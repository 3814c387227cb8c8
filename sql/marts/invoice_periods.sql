-- The lines of marts.invoices: each metered period priced against the engagement in force.
-- A row per study and period.
-- key: study, period_start
WITH steps AS (
    SELECT *, revenue_eur - withdrawal_eur - penalty_eur AS profit_eur
    FROM intermediate.settled_steps
    WHERE solve_id IN (SELECT solve_id FROM results.invoices)
)

SELECT
    invoice_solves.study,
    invoice_solves.day,
    revision,
    metered.step_start AS period_start,
    metered.is_peak,
    metered.engagement_kw,
    metered.grid_kw - coalesce(own_kw, 0) AS grid_kw,
    metered.grid_kw - coalesce(own_kw, 0) - metered.engagement_kw AS deviation_kw,
    metered.revenue_eur,
    metered.withdrawal_eur + coalesce(own_eur, 0) AS withdrawal_eur,
    metered.penalty_eur - metered.shortfall_eur - metered.breach_eur AS deviation_eur,
    metered.shortfall_eur,
    metered.breach_eur,
    metered.penalty_eur,
    metered.profit_eur - coalesce(own_eur, 0) AS profit_eur,
    controlled.grid_kw AS controller_grid_kw,
    controlled.penalty_eur AS controller_penalty_eur,
    controlled.profit_eur AS controller_profit_eur,
    metered.entry,
    metered.supplied_mwh,
    metered.due_mwh,
    metered.shortfall_mwh,
    metered.market_eur_per_mwh,
    metered.revenue_eur - metered.market_revenue_eur AS contract_revenue_eur,
    metered.market_revenue_eur
FROM intermediate.invoice_solves
JOIN steps AS metered USING (solve_id)
LEFT JOIN steps AS controlled
    ON controlled.solve_id = controller_solve_id AND controlled.step_start = metered.step_start
LEFT JOIN intermediate.own_consumption AS own
    ON own.study = invoice_solves.study AND own.period_start = metered.step_start
