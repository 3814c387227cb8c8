-- The paper's economics: cycles, batteries, LCOE (10) and net (11). Draw 0 is the simulated
-- year and the others are resampled ones. A row per study, case and draw.
WITH drawn AS (
    SELECT *, 0 AS draw FROM intermediate.case_years
    UNION ALL BY NAME
    SELECT * FROM intermediate.resampled_years
),

years AS (
    SELECT
        *,
        battery_ratio * capacity_kw AS battery_kwh,
        pv_oversizing * capacity_kw * pv_capex_eur_per_kw AS pv_capex_eur,
        battery_ratio * capacity_kw * battery_capex_eur_per_kwh AS battery_capex_eur
    FROM results.cases
    JOIN results.assumptions USING (study, variant)
    JOIN drawn USING (study, case_id)
),

cycles AS (
    SELECT
        *,
        lifetime_years * 1000 * drawn_mwh
            / CASE cycles_relative_to WHEN 'pv' THEN capacity_kw ELSE battery_kwh END
            AS lifetime_cycles
    FROM years
),

worn AS (
    SELECT *, greatest(ceil(lifetime_cycles / cycle_life), 1)::INTEGER AS batteries FROM cycles
),

costs AS (
    SELECT
        *,
        CASE
            WHEN discount_rate = 0 THEN 1 / lifetime_years
            ELSE discount_rate / (1 - pow(1 + discount_rate, -lifetime_years))
        END AS crf,
        pv_capex_eur + batteries * battery_capex_eur AS investment_eur,
        pv_opex_share * pv_capex_eur + battery_opex_share * battery_capex_eur AS opex_eur
    FROM worn
),

levelised AS (
    SELECT
        *,
        (crf * investment_eur + opex_eur + withdrawal_eur + penalty_eur) / nullif(export_mwh, 0)
            AS lcoe_eur_per_mwh  -- (10)
    FROM costs
)

SELECT *, revenue_eur / nullif(export_mwh, 0) - lcoe_eur_per_mwh AS net_eur_per_mwh  -- (11)
FROM levelised
