-- The cases that the cash-flow marts show: the grid's and the bids'. A row per study and case.
SELECT
    study,
    case_id,
    planner,
    controller,
    battery_ratio,
    duration_h,
    pv_oversizing,
    price_eur_per_mwh,
    is_grid,
    coalesce(is_best, false) AS is_bid,
    wind_oversizing,
    soc_initial
FROM results.cases
LEFT JOIN results.sizes USING (study, case_id)
WHERE is_grid OR is_best
