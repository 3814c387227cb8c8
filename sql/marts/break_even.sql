-- The lowest price that pays for each plant tried, on the grid or by the search.
-- A row per study, planner, controller and plant.
-- key: study, planner, controller, battery_ratio, duration_h, pv_oversizing, wind_oversizing, soc_initial
SELECT
    study,
    planner,
    controller,
    battery_ratio,
    duration_h,
    pv_oversizing,
    case_id,
    battery_kwh,
    wear_cost_eur_per_mwh,
    break_even_eur_per_mwh,
    is_confirmed,
    price_eur_per_mwh,
    batteries,
    is_admitted,
    is_best,
    wind_oversizing,
    soc_initial
FROM results.sizes
JOIN intermediate.case_economics USING (study, case_id)
