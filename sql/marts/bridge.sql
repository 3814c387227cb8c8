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

-- The break-even after each step. An optional rule is listed only if the study uses it.
steps AS (
    SELECT
        study,
        if(bid.size_by = 'net', NULL, zero_npv_eur_per_mwh) AS by_cash_flow,
        coalesce(no_sizing, earning_eur_per_mwh) AS taxed,
        cost_eur / nullif(sold_mwh, 0) AS by_sold_energy,
        (contract_revenue_eur - years.price_eur_per_mwh * sold_mwh) / nullif(sold_mwh, 0) AS bonus,
        list_filter([
            {step: 'lcoe', level: lcoe_eur_per_mwh, is_on: true},
            ('surplus', by_sold_energy, abs(sold_mwh - years.export_mwh) > 1e-6),
            ('peak_bonus', by_sold_energy - bonus, true),
            (
                'market_revenue',
                by_sold_energy - bonus - market_revenue_eur / nullif(sold_mwh, 0),
                market_revenue_eur <> 0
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
    JOIN intermediate.case_economics AS years USING (study, case_id)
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
),

changes AS (
    SELECT *, lag(level, 1, 0) OVER (PARTITION BY study ORDER BY position) AS level_before
    FROM levels
    WHERE level IS NOT NULL
)

SELECT
    study,
    position,
    -- A plant that pays at a price of zero is still bid at the lowest price that capfirm considers.
    if(step = 'rounding' AND level_before <= 0, 'price_floor', step) AS step,
    level - if(step = 'bid', 0, level_before) AS eur_per_mwh
FROM changes
WHERE step = 'lcoe' OR abs(eur_per_mwh) > 1e-9
ORDER BY study, position
