-- Each case's margin and break-even price, which the search reads. A case pays if its margin is
-- zero or more. For a bid by the net, the margin is the paper's net (11). For a bid by the cash flow
-- or the equity, it is what the price earns above the break-even in a year, divided by a nominal
-- energy of 1,500 hours at `site.capacity_kw`. A row per study, case, valuation and draw.
WITH by_cash_flow AS (
    SELECT * FROM intermediate.present_values WHERE size_by = 'npv'
    UNION ALL BY NAME
    SELECT * EXCLUDE (statements), 'equity' AS size_by, equity_npv_eur AS hurdle_npv_eur
    FROM intermediate.financings
),

yearly AS (
    SELECT
        study, case_id, valuation, draw, drawn_mwh, paper_lives, depth_lives, paper_batteries,
        aged_batteries, net_eur, net_break_even_eur_per_mwh, min_dscr,
        by_cash_flow.* EXCLUDE (study, case_id, valuation, draw),
        annual_economics.size_by = 'net' AS is_net,
        if(is_net, greatest(export_mwh, 1e-9), 1.5 * capacity_kw) AS basis_mwh,
        if(is_net, paid_mwh, hurdle_paid_mwh / hurdle_annuity) AS yearly_paid_mwh
    FROM intermediate.annual_economics
    LEFT JOIN by_cash_flow USING (study, case_id, valuation, draw, size_by)
    WHERE is_net OR hurdle_annuity IS NOT NULL
)

SELECT
    study,
    case_id,
    valuation,
    draw,
    CASE
        WHEN is_net THEN net_eur
        WHEN yearly.break_even_eur_per_mwh IS NOT NULL
            THEN (valued_eur_per_mwh - yearly.break_even_eur_per_mwh) * yearly_paid_mwh
        WHEN lowest_dscr < min_dscr - 1e-9 THEN -abs(hurdle_npv_eur) / hurdle_annuity
        ELSE hurdle_npv_eur / hurdle_annuity
    END / basis_mwh AS margin_eur_per_mwh,
    basis_mwh,
    yearly_paid_mwh / basis_mwh AS paid_share,
    drawn_mwh / basis_mwh AS drawn_share,
    if(is_net, paper_lives, depth_lives) AS cycle_lives,  -- used up by cycling alone
    if(is_net, paper_batteries, aged_batteries) AS batteries,
    if(is_net, net_break_even_eur_per_mwh, yearly.break_even_eur_per_mwh) AS break_even_eur_per_mwh,
    binding
FROM yearly
