-- What the plant earns in each year of the project, at its case's price and before indexation.
-- Year 0 is the plant as new. It adds wear, the drawn yield and outages to `plant_years`, then the
-- purchases and shortfall charges of `contract_years`, and then the tender's yearly limits.
-- Outages save no wear. A row per study, case, valuation, draw and year.
WITH years AS (
    SELECT
        worn_years.* EXCLUDE (generation_share, worn_out, degraded),
        COLUMNS('_change$'),
        price_eur_per_mwh, availability, market_factor, export_mwh, supplied_mwh, bought_mwh,
        paid_mwh, contract_revenue_eur, market_revenue_eur, withdrawal_eur, penalty_eur,
        fixed_charge_eur, yearly_shortfall_multiple, yearly_excess_multiple,
        yearly_min * capacity_kw * 8760 / 1000 AS least_mwh,
        yearly_max * capacity_kw * 8760 / 1000 AS most_mwh,
        -- Where fade is scaled, the battery moves less energy into the peak, and saves less of the
        -- energy that would have been curtailed.
        scaled_generation * scaled_fade AS lost_share,
        least(drawn_mwh * discharge_efficiency, peak_export_mwh) AS shifted_mwh,
        lost_share * (drawn_mwh * discharge_efficiency - shifted_mwh) AS lost_mwh,
        lost_share * shifted_mwh * peak_bonus_eur_per_mwh + price_eur_per_mwh * lost_mwh AS lost_eur
    FROM intermediate.worn_years
    JOIN intermediate.plant_years USING (study, case_id, valuation, draw)
    LEFT JOIN intermediate.worn_changes USING (study, case_id)
),

worn AS (
    SELECT
        study, case_id, valuation, draw, year, lives_at_start, lives_at_end, fade,
        price_eur_per_mwh, least_mwh, most_mwh, yearly_shortfall_multiple, yearly_excess_multiple,
        availability * (scaled_generation * export_mwh - lost_mwh
            + coalesce(list_dot_product(weights, export_change), 0)) AS export_mwh,
        availability * (scaled_generation * supplied_mwh - lost_mwh
            + coalesce(list_dot_product(weights, supplied_change), 0)) AS own_mwh,
        availability * (paid_mwh + (scaled_generation - 1) * supplied_mwh - lost_mwh
            + coalesce(list_dot_product(weights, paid_change), 0)) AS own_paid_mwh,
        availability * (scaled_generation * contract_revenue_eur - lost_eur
            + coalesce(list_dot_product(weights, contract_revenue_change), 0)) AS own_revenue_eur,
        availability * coalesce(market_factor, 1) * (scaled_generation * market_revenue_eur
            + coalesce(list_dot_product(weights, market_revenue_change), 0)) AS market_revenue_eur,
        availability * (bought_mwh
            + coalesce(list_dot_product(weights, bought_change), 0)) AS bought_mwh,
        availability * (withdrawal_eur
            + coalesce(list_dot_product(weights, withdrawal_change), 0)) AS bought_eur,
        availability * (penalty_eur
            + coalesce(list_dot_product(weights, penalty_change), 0)) AS deviation_and_breach_eur,
        availability * (fixed_charge_eur
            + coalesce(list_dot_product(weights, fixed_charge_change), 0)) AS fixed_charge_eur
    FROM years
),

contracted AS (
    SELECT
        worn.*,
        coalesce(COLUMNS('^(due|shortfall|purchase|fined|fined_bonus)_(mwh|eur)$'), 0) AS "\0"
    FROM worn
    LEFT JOIN intermediate.contract_years USING (study, case_id, valuation, draw, year)
)

SELECT
    study, case_id, valuation, draw, year, lives_at_start, lives_at_end, fade,
    export_mwh, due_mwh, shortfall_mwh, purchase_mwh, bought_mwh, fined_mwh,
    market_revenue_eur, purchase_eur, fixed_charge_eur,
    own_mwh + purchase_mwh AS supplied_mwh,
    -- Without a yearly limit these two are zero, because greatest() skips an empty value.
    (1 - yearly_excess_multiple) * greatest(supplied_mwh - most_mwh, 0) AS unpaid_mwh,
    yearly_shortfall_multiple * greatest(least_mwh - supplied_mwh, 0) AS yearly_fined_mwh,
    supplied_mwh - unpaid_mwh AS sold_mwh,
    own_paid_mwh + purchase_mwh - unpaid_mwh - fined_mwh - yearly_fined_mwh AS paid_mwh,
    own_revenue_eur + price_eur_per_mwh * (purchase_mwh - unpaid_mwh) AS contract_revenue_eur,
    price_eur_per_mwh * fined_mwh + fined_bonus_eur AS shortfall_eur,
    price_eur_per_mwh * yearly_fined_mwh AS yearly_shortfall_eur,
    contract_revenue_eur + market_revenue_eur AS revenue_eur,
    bought_eur + purchase_eur AS withdrawal_eur,
    deviation_and_breach_eur + shortfall_eur + yearly_shortfall_eur AS penalty_eur
FROM contracted
