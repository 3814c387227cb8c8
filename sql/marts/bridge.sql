-- From the recommended case's LCOE (10) to its bid. Each step is what one more rule adds to the
-- break-even at the same dispatch; steps that add nothing are left out. All rows but the last sum
-- to the last, which is the bid. A row per study and step.
-- key: study, step
-- materialized: table
WITH before_rules AS (
    -- The equity's break-even just before each rule applies. `sizing/drivers.py` stores these
    -- what-ifs, for the rules that the study uses.
    SELECT
        study,
        case_id,
        max(earning_eur_per_mwh) FILTER (valuation = 'no_construction_interest') AS no_construction,
        max(earning_eur_per_mwh) FILTER (valuation = 'no_tax') AS no_tax,
        max(earning_eur_per_mwh) FILTER (valuation = 'no_declining_balance') AS no_declining,
        max(earning_eur_per_mwh) FILTER (valuation = 'no_debt_sizing') AS no_sizing
    FROM intermediate.financings
    GROUP BY study, case_id
),

-- The break-even after each step. The rules that a study can switch on take a place only if it does.
steps AS (
    SELECT
        study,
        if(bid.size_by = 'net', NULL, zero_npv_eur_per_mwh) AS by_cash_flow,
        coalesce(no_sizing, earning_eur_per_mwh) AS taxed,
        list_filter([
            {step: 'lcoe', level: lcoe_eur_per_mwh, is_on: true},
            (
                'peak_bonus',
                lcoe_eur_per_mwh - peak_bonus_eur_per_mwh * peak_export_mwh / bid.export_mwh,
                true
            ),
            ('repricing', net_break_even_eur_per_mwh, true),
            ('ageing_and_timing', by_cash_flow - augmentation_eur_per_mwh, true),
            ('augmentation', by_cash_flow, augmentation),
            (
                'cost_of_capital',
                if(
                    bid.size_by = 'npv',
                    cash_flow_break_even_eur_per_mwh,
                    coalesce(no_construction, no_tax)
                ),
                true
            ),
            ('construction_interest', no_tax, no_construction IS NOT NULL),
            ('tax', coalesce(no_declining, taxed), true),
            ('declining_balance', taxed, no_declining IS NOT NULL),
            ('debt_sizing', earning_eur_per_mwh, no_sizing IS NOT NULL),
            ('dscr', financings.break_even_eur_per_mwh, true),
            ('rounding', bid.break_even_eur_per_mwh, true),
            ('bid', bid.break_even_eur_per_mwh, true)
        ], lambda each: each.is_on) AS listed
    FROM marts.bid
    JOIN intermediate.case_economics USING (study, case_id)
    JOIN intermediate.reported_returns USING (study, case_id)
    LEFT JOIN intermediate.financings USING (study, case_id, valuation, draw)
    LEFT JOIN before_rules USING (study, case_id)
    WHERE is_recommended AND valuation = 'bid'
),

levels AS (
    SELECT
        study,
        generate_subscripts(listed, 1)::INTEGER AS position,
        unnest(listed, recursive := true)
    FROM steps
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
