-- Each year that is valued, with the plant's costs and the battery lives that it uses up. Its
-- energies and money are those of `case_years` for the valuation 'simulated', and those of
-- `resampled_years` for the others. A row per study, case, valuation and draw.
-- materialized: table
WITH drawn AS (
    SELECT *, 'simulated' AS valuation, 0 AS draw FROM intermediate.case_years
    UNION ALL BY NAME
    SELECT * FROM intermediate.resampled_years
),

depth_curves AS (
    SELECT
        study,
        case_id,
        -- Miner's rule: wear by the depth curve, over wear by throughput alone.
        sum(cycles * pow(depth_share, depth_exponent)) / sum(cycles * depth_share) AS depth_factor
    FROM results.cycles
    JOIN results.cases USING (study, case_id)
    JOIN results.assumptions USING (study, variant)
    GROUP BY study, case_id
),

plants AS (
    SELECT
        * EXCLUDE (what_if_variant),
        battery_ratio * capacity_kw AS battery_kwh,
        pv_oversizing * capacity_kw * pv_capex_eur_per_kw AS pv_capex_eur,
        wind_oversizing * capacity_kw * wind_capex_eur_per_kw AS wind_capex_eur,
        battery_ratio * capacity_kw * battery_capex_eur_per_kwh AS battery_capex_eur,
        battery_kwh / duration_h * battery_capex_eur_per_kw AS power_capex_eur,
        capacity_kw * grid_capex_eur_per_kw AS grid_capex_eur,
        if(battery_kwh = 0, 0, lifetime_years * 1000 * drawn_mwh
            / CASE cycles_relative_to WHEN 'pv' THEN capacity_kw ELSE battery_kwh END)
            AS lifetime_cycles,
        -- The paper counts throughput; the cash flow also counts depth and age.
        lifetime_cycles / cycle_life AS paper_lives,
        paper_lives * coalesce(depth_factor, 1) AS depth_lives,
        greatest(depth_lives, if(battery_kwh = 0, 0, lifetime_years / calendar_life_years))
            AS aged_lives
    FROM (
        SELECT * REPLACE (coalesce(what_if_variant, variant) AS variant)
        FROM results.cases
        JOIN drawn USING (study, case_id)
    )
    JOIN results.assumptions USING (study, variant)
    JOIN (SELECT setup_key, peak_bonus_eur_per_mwh, discharge_efficiency FROM results.setups)
        USING (setup_key)
    LEFT JOIN (SELECT study, valuation, price_factor, market_factor FROM results.what_ifs)
        USING (study, valuation)
    LEFT JOIN depth_curves USING (study, case_id)
)

SELECT
    *,
    greatest(ceil(COLUMNS('(paper|aged)_lives') - 1e-9), 1)::INTEGER AS "\1_batteries",
    pv_capex_eur + wind_capex_eur + battery_capex_eur + power_capex_eur + grid_capex_eur
        + fixed_capex_eur AS first_capex_eur,
    pv_opex_share * pv_capex_eur + wind_opex_share * wind_capex_eur
        + battery_opex_share * (battery_capex_eur + power_capex_eur) + fixed_opex_eur AS opex_eur
FROM plants
