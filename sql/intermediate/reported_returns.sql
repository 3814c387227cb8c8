-- The NPV, IRR and payback of each cash flow in `reported_years`.
-- A row per study, case, valuation and draw.
-- materialized: table
WITH recovering AS (
    SELECT
        *,
        lead(cash_flow_eur) OVER (PARTITION BY study, case_id, valuation, draw ORDER BY year) AS next_eur
    FROM intermediate.reported_years
),

-- Payback is interpolated within the year after the last negative cumulative cash flow.
paybacks AS (
    SELECT
        study,
        case_id,
        valuation,
        draw,
        if(
            min(cumulative_eur) >= 0,
            0,
            first(year - cumulative_eur / next_eur ORDER BY year DESC) FILTER (cumulative_eur < 0)
        ) AS payback_years
    FROM recovering
    GROUP BY study, case_id, valuation, draw
)

SELECT
    study,
    case_id,
    valuation,
    draw,
    npv_eur,
    irr,
    payback_years,
    lifetime_years / nullif(aged_lives, 0) AS battery_life_years,
    aged_batteries - 1 AS replacements,
    cash_flow_lcoe_eur_per_mwh,
    project.break_even_eur_per_mwh AS cash_flow_break_even_eur_per_mwh,
    debt_eur,
    rates.equity_irr,
    lowest_dscr AS min_dscr,
    equity_npv_eur,
    binding,
    equity.break_even_eur_per_mwh AS equity_break_even_eur_per_mwh,
    zero_npv_eur_per_mwh,
    augmentation_eur_per_mwh
FROM paybacks
JOIN intermediate.annual_economics USING (study, case_id, valuation, draw)
JOIN intermediate.present_values AS project USING (study, case_id, valuation, draw)
LEFT JOIN intermediate.financings AS equity USING (study, case_id, valuation, draw)
LEFT JOIN intermediate.internal_rates AS rates USING (study, case_id, valuation, draw)
