-- A year's chargeable energy is bought, up to `tender.purchase_max` of the year's due energy and
-- pro rata if there is more. The rest pays its entry's multiple of the price: `fined_mwh` is the
-- energy whose price that is. A row per study, case, valuation, draw and year with something due.
-- materialized: table
WITH years AS (
    SELECT
        study, case_id, valuation, draw, year,
        sum(COLUMNS(['due_mwh', 'shortfall_mwh', 'chargeable_mwh', 'chargeable_market_eur'])),
        sum(shortfall_multiple * chargeable_mwh) AS finable_mwh,
        sum(shortfall_multiple * chargeable_bonus_eur) AS finable_bonus_eur
    FROM intermediate.contract_months
    GROUP BY study, case_id, valuation, draw, year
)

SELECT
    study, case_id, valuation, draw, year, due_mwh, shortfall_mwh,
    least(chargeable_mwh, purchase_max * due_mwh) AS purchase_mwh,
    coalesce(purchase_mwh / nullif(chargeable_mwh, 0), 0) AS purchased_share,
    purchased_share * chargeable_market_eur AS purchase_eur,
    (1 - purchased_share) * finable_mwh AS fined_mwh,
    (1 - purchased_share) * finable_bonus_eur AS fined_bonus_eur
FROM years
JOIN intermediate.plant_years USING (study, case_id, valuation, draw)
