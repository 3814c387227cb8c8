-- The parts that add up to the paper's LCOE (10), for the grid and the bids. The costs that
-- the paper lacks are listed only where the study has them. A row per study, case and component.
-- key: study, case_id, component
FROM (
    SELECT
        reported_cases.* EXCLUDE (wind_oversizing, soc_initial),
        unnest([
            'PV', 'first battery', 'replacements', 'O&M', 'withdrawal', 'penalty',
            'power conversion', 'grid connection', 'fixed investment', 'wind', 'purchases'
        ]) AS component,
        unnest([
            crf * pv_capex_eur,
            crf * battery_capex_eur,
            crf * battery_capex_eur * (batteries - 1),
            opex_eur,
            withdrawal_eur - purchase_eur,
            penalty_eur,
            crf * power_capex_eur,
            crf * grid_capex_eur,
            crf * fixed_capex_eur,
            crf * wind_capex_eur,
            purchase_eur
        ]) / nullif(export_mwh, 0) AS cost_eur_per_mwh,
        reported_cases.wind_oversizing,
        reported_cases.soc_initial
    FROM intermediate.reported_cases
    JOIN intermediate.case_economics USING (study, case_id)
)
WHERE cost_eur_per_mwh <> 0
    OR component NOT IN ('power conversion', 'grid connection', 'fixed investment', 'wind', 'purchases')
