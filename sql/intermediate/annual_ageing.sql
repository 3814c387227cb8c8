-- What the cash flow needs beyond the paper's economics: how many battery lives the project uses
-- up, by cycling or by age, and what the battery's capacity earns. Resampled years are included
-- only where the bid rests on the cash flow. A row per study, case and draw.
WITH depth_curves AS (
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

terms AS (
    SELECT setup_key, peak_bonus_eur_per_mwh, discharge_efficiency FROM results.setups
),

aged AS (
    SELECT
        *,
        greatest(
            lifetime_cycles * coalesce(depth_factor, 1) / cycle_life,
            coalesce(lifetime_years / calendar_life_years, 0)
        ) AS battery_lives,
        drawn_mwh * discharge_efficiency AS discharged_mwh,
        coalesce(
            (revenue_eur - price_eur_per_mwh * export_mwh) / nullif(peak_bonus_eur_per_mwh, 0), 0
        ) AS peak_export_mwh
    FROM intermediate.annual_economics
    JOIN terms USING (setup_key)
    LEFT JOIN depth_curves USING (study, case_id)
    WHERE draw = 0 OR size_by = 'npv'
)

SELECT
    *,
    greatest(ceil(battery_lives - 1e-9), 1)::INTEGER AS batteries_bought,
    least(discharged_mwh, peak_export_mwh) AS shifted_mwh,  -- moved into the peak
    greatest(discharged_mwh - peak_export_mwh, 0) AS firmed_mwh  -- would have been curtailed
FROM aged
