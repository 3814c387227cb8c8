-- A year of each plant as new, with the paper's LCOE (10) and net (11):
-- profit = revenue - withdrawal - penalty. A row per study, case, valuation and draw.
-- materialized: table
WITH years AS (
    SELECT
        plant_years.* EXCLUDE (
            export_mwh, supplied_mwh, bought_mwh, paid_mwh, contract_revenue_eur,
            market_revenue_eur, withdrawal_eur, penalty_eur, fixed_charge_eur
        ) REPLACE (availability * peak_export_mwh AS peak_export_mwh),
        operating_years.* EXCLUDE (
            study, case_id, valuation, draw, year, lives_at_start, lives_at_end, fade
        )
    FROM intermediate.plant_years
    JOIN intermediate.operating_years USING (study, case_id, valuation, draw)
    WHERE year = 0
)

SELECT
    *,
    revenue_eur - withdrawal_eur - penalty_eur AS profit_eur,
    paper_batteries AS batteries,
    CASE
        WHEN discount_rate = 0 THEN 1 / lifetime_years
        ELSE discount_rate / (1 - pow(1 + discount_rate, -lifetime_years))
    END AS crf,
    first_capex_eur + (batteries - 1) * battery_capex_eur AS investment_eur,
    crf * investment_eur + opex_eur + withdrawal_eur + penalty_eur AS cost_eur,
    cost_eur / nullif(export_mwh, 0) AS lcoe_eur_per_mwh,  -- (10)
    revenue_eur - cost_eur AS net_eur,
    net_eur / nullif(export_mwh, 0) AS net_eur_per_mwh,  -- (11)
    -- At a fixed dispatch the net is linear in the price.
    price_eur_per_mwh - net_eur / nullif(greatest(paid_mwh, 0), 0) AS net_break_even_eur_per_mwh
FROM years
