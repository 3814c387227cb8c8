-- Each bid's break-even under changed assumptions, at its own dispatch, beside the unchanged one.
-- A row per study, bid's case and what-if.
-- materialized: table
SELECT
    study,
    case_id,
    valuation,
    change,
    is_relative,
    break_even_eur_per_mwh AS what_if_eur_per_mwh,
    max(break_even_eur_per_mwh) FILTER (valuation = 'bid') OVER (PARTITION BY study, case_id)
        AS unchanged_eur_per_mwh
FROM intermediate.margins
LEFT JOIN results.what_ifs USING (study, valuation)
WHERE valuation NOT IN ('simulated', 'resampled')
QUALIFY valuation <> 'bid'
