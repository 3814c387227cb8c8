-- The cash flow discounted: NPV, and LCOE by (14). The hurdle is `bid.target_irr`, or else the
-- discount rate. A row per study, case and draw.
SELECT
    study,
    case_id,
    draw,
    sum(discount * cash_flow_eur) AS npv_eur,
    sum(discount * (revenue_eur - cash_flow_eur)) / nullif(sum(discount * export_mwh), 0)
        AS cash_flow_lcoe_eur_per_mwh,
    sum(hurdle_discount * cash_flow_eur) AS hurdle_npv_eur,
    sum(hurdle_discount * paid_mwh) AS hurdle_paid_mwh,
    sum(hurdle_discount) - 1 AS hurdle_annuity,
    min(hurdle_discount) AS last_discount
FROM intermediate.annual_cash_flows
GROUP BY study, case_id, draw
