-- What does each larger battery on the grid add to the yearly profit and to the yearly cost?
SELECT
    study,
    planner,
    controller,
    price_eur_per_mwh,
    battery_ratio,
    profit_eur - lag(profit_eur) OVER sizes AS added_profit_eur,
    crf * investment_eur + opex_eur - lag(crf * investment_eur + opex_eur) OVER sizes
        AS added_cost_eur
FROM marts.sizing
WINDOW sizes AS (PARTITION BY study, planner, controller, price_eur_per_mwh ORDER BY battery_ratio)
QUALIFY added_profit_eur IS NOT NULL
ORDER BY study, planner, controller, price_eur_per_mwh, battery_ratio
