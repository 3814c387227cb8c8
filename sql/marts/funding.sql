-- Sources and uses of funds for the recommended bid; the two sides are equal. Without `[finance]`
-- all of it is equity. Wind and interest during construction are listed only where the study has
-- them. A row per study and item.
-- key: study, item
-- materialized: table
WITH items AS (
    SELECT
        study,
        unnest(range(10)) AS place,
        unnest([
            {item: 'pv', amount_eur: pv_capex_eur},
            {item: 'wind', amount_eur: nullif(wind_capex_eur, 0)},
            {item: 'battery_energy', amount_eur: battery_capex_eur},
            {item: 'battery_power', amount_eur: power_capex_eur},
            {item: 'grid', amount_eur: grid_capex_eur},
            {item: 'fixed', amount_eur: fixed_capex_eur},
            {item: 'spare_batteries', amount_eur: replacement_eur},
            {item: 'construction_interest', amount_eur: nullif(construction_interest_eur, 0)},
            {item: 'debt', amount_eur: coalesce(bid_debt_eur, 0)},
            {item: 'equity', amount_eur: -coalesce(equity_cash_flow_eur, cash_flow_eur)}
        ], recursive := true)
    FROM marts.bid_cash_flow
    JOIN marts.bid USING (study, case_id)
    JOIN intermediate.case_economics USING (study, case_id)
    WHERE year = 0
)

SELECT
    study,
    if(item IN ('debt', 'equity'), 'source', 'use') AS side,
    item,
    row_number() OVER (PARTITION BY study ORDER BY place)::INTEGER AS position,
    amount_eur
FROM items
WHERE amount_eur IS NOT NULL
