-- How much yearly profit does each planner lose against a perfect forecast?
SELECT
    study,
    actual.planner,
    controller,
    battery_ratio,
    price_eur_per_mwh,
    perfect.profit_eur - actual.profit_eur AS lost_eur,
    1 - actual.profit_eur / perfect.profit_eur AS lost_share
FROM marts.sizing AS actual
JOIN marts.sizing AS perfect USING (study, controller, battery_ratio, price_eur_per_mwh)
WHERE perfect.planner = 'perfect' AND actual.planner != 'perfect'
ORDER BY ALL
