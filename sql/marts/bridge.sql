-- From the recommended case's LCOE (10) to its bid. Each step is what one more rule adds to the
-- break-even at the same dispatch; steps that add nothing are left out. All rows but the last sum
-- to the last, which is the bid. A row per study and step.
-- key: study, step
-- materialized: table
WITH untaxed AS (
    SELECT study, case_id, earning_eur_per_mwh AS untaxed_eur_per_mwh
    FROM intermediate.financings
    WHERE valuation = 'no_tax'
),

levels AS (
    SELECT
        study,
        unnest(range(1, 10))::INTEGER AS position,
        unnest([
            'lcoe', 'peak_bonus', 'repricing', 'ageing_and_timing', 'cost_of_capital', 'tax',
            'dscr', 'rounding', 'bid'
        ]) AS step,
        unnest([
            lcoe_eur_per_mwh,
            lcoe_eur_per_mwh - peak_bonus_eur_per_mwh * peak_export_mwh / bid.export_mwh,
            net_break_even_eur_per_mwh,
            if(bid.size_by = 'net', NULL, zero_npv_eur_per_mwh),
            if(bid.size_by = 'npv', cash_flow_break_even_eur_per_mwh, untaxed_eur_per_mwh),
            earning_eur_per_mwh,
            financings.break_even_eur_per_mwh,
            bid.break_even_eur_per_mwh,
            bid.break_even_eur_per_mwh
        ]) AS level
    FROM marts.bid
    JOIN intermediate.case_economics USING (study, case_id)
    JOIN intermediate.reported_returns USING (study, case_id)
    LEFT JOIN intermediate.financings USING (study, case_id, valuation, draw)
    LEFT JOIN untaxed USING (study, case_id)
    WHERE is_recommended AND valuation = 'bid'
)

SELECT
    study,
    position,
    step,
    level - if(step = 'bid', 0, lag(level, 1, 0) OVER (PARTITION BY study ORDER BY position))
        AS eur_per_mwh
FROM levels
WHERE level IS NOT NULL
QUALIFY step = 'lcoe' OR abs(eur_per_mwh) > 1e-9
ORDER BY study, position
