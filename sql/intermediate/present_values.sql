-- The cash flow discounted: NPV, and LCOE by (14). The hurdle is `bid.target_irr`, or else the
-- discount rate. The cash flow is linear in the price, which gives the break-evens.
-- A row per study, case, valuation and draw.
-- materialized: table
SELECT
    study,
    case_id,
    valuation,
    draw,
    size_by,
    any_value(price_eur_per_mwh) AS valued_eur_per_mwh,
    sum(discount * cash_flow_eur) AS npv_eur,
    sum(discount * (revenue_eur - cash_flow_eur)) / nullif(sum(discount * export_mwh), 0)
        AS cash_flow_lcoe_eur_per_mwh,
    valued_eur_per_mwh - npv_eur / nullif(greatest(sum(discount * paid_mwh), 0), 0)
        AS zero_npv_eur_per_mwh,
    sum(discount * augmentation_eur) / nullif(sum(discount * paid_mwh), 0)
        AS augmentation_eur_per_mwh,
    sum(hurdle_discount * cash_flow_eur) AS hurdle_npv_eur,
    sum(hurdle_discount * paid_mwh) AS hurdle_paid_mwh,
    valued_eur_per_mwh - hurdle_npv_eur / nullif(greatest(hurdle_paid_mwh, 0), 0)
        AS break_even_eur_per_mwh,
    sum(hurdle_discount) - 1 AS hurdle_annuity
FROM intermediate.annual_cash_flows
GROUP BY study, case_id, valuation, draw, size_by
