-- The grid's best battery at each price (12), of those the tender admits; the smaller wins a tie.
-- A row per study, planner, controller and price.
SELECT
    study,
    planner,
    controller,
    price_eur_per_mwh,
    battery_ratio,
    net_eur_per_mwh,
    battery_ratio IN (min(battery_ratio) OVER sizes, max(battery_ratio) OVER sizes) AS is_on_bound
FROM intermediate.case_economics
WHERE is_grid AND battery_ratio >= min_storage_kwh_per_kw
WINDOW sizes AS (PARTITION BY study, planner, controller, price_eur_per_mwh)
QUALIFY row_number() OVER (sizes ORDER BY net_eur_per_mwh DESC NULLS LAST, battery_ratio) = 1
