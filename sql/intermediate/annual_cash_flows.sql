-- The project year by year, before tax and debt. Money falls at the end of its year, and year 0
-- is the investment. The simulated year is at the case's own price, and the other valuations are
-- at the bid's. Resampled years are included only where the bid rests on the cash flow.
-- A row per study, case, valuation, draw and year.
WITH years AS (
    -- Named one by one, as a query takes longer to plan with every column that it carries.
    SELECT
        operating_years.*,
        variant, size_by, price_eur_per_mwh, opex_eur, first_capex_eur, battery_capex_eur,
        discount_rate, target_irr,
        coalesce(coalesce(price_factor, 1) * bid_eur_per_mwh - price_eur_per_mwh, 0)
            AS repricing_eur_per_mwh,
        (year > 0)::INTEGER AS running,
        running * pow(1 + price_indexation, year - 1) AS price_index,
        running * pow(1 + market_indexation, year - 1) AS market_index,
        running * pow(1 + opex_indexation, year - 1) AS opex_index,
        battery_capex_eur * pow(1 - battery_price_decline, year) AS new_battery_eur,
        -- With augmentation the faded share was bought already, so only the rest is replaced.
        if(augmentation, end_of_life_capacity, 1) AS share_per_replacement,
        if(replacements = 'upfront', aged_batteries - 1, 0) AS spare_batteries,
        share_per_replacement * if(
            replacements = 'upfront',
            if(year = 0, spare_batteries, 0),
            least(floor(lives_at_end + 1e-9), aged_batteries - 1)
                - least(floor(lives_at_start + 1e-9), aged_batteries - 1)
        ) AS replaced_share,
        (augmentation AND year < lifetime_years)::INTEGER
            * (1 - end_of_life_capacity) * (lives_at_end - lives_at_start) AS augmented_share,
        (year = lifetime_years)::INTEGER * residual_value_share
            * greatest(aged_batteries - aged_lives, 0) AS residual_share
    FROM intermediate.operating_years
    JOIN intermediate.plant_years USING (study, case_id, valuation, draw)
    WHERE valuation <> 'resampled' OR size_by <> 'net'
),

flows AS (
    SELECT
        study,
        case_id,
        valuation,
        draw,
        variant,
        size_by,
        first_capex_eur + share_per_replacement * spare_batteries * battery_capex_eur
            AS investment_eur,  -- of year 0
        year,
        price_eur_per_mwh + repricing_eur_per_mwh AS price_eur_per_mwh,
        1 - fade AS capacity_share,
        running * export_mwh AS export_mwh,
        running * supplied_mwh AS supplied_mwh,
        running * purchase_mwh AS purchase_mwh,
        price_index * (contract_revenue_eur + repricing_eur_per_mwh * sold_mwh)
            AS contract_revenue_eur,
        price_index * (shortfall_eur + repricing_eur_per_mwh * fined_mwh) AS shortfall_eur,
        price_index * (yearly_shortfall_eur + repricing_eur_per_mwh * yearly_fined_mwh)
            AS yearly_shortfall_eur,
        -- Market money and fixed charges follow neither the price nor its index.
        market_index * market_revenue_eur AS market_revenue_eur,
        market_index * purchase_eur AS purchase_eur,
        running * fixed_charge_eur AS fixed_charge_eur,
        market_index * purchase_eur
            + price_index * (withdrawal_eur - purchase_eur + repricing_eur_per_mwh * bought_mwh)
            AS withdrawal_eur,
        running * fixed_charge_eur + price_index * (
            penalty_eur - fixed_charge_eur
            + repricing_eur_per_mwh * (sold_mwh - bought_mwh - paid_mwh)
        ) AS penalty_eur,
        opex_index * opex_eur AS opex_eur,
        if(year = 0, first_capex_eur, 0) AS capex_eur,
        -- Cells, as shares of a new battery and in money.
        replaced_share,
        augmented_share,
        residual_share,
        replaced_share * new_battery_eur AS replacement_eur,
        augmented_share * new_battery_eur AS augmentation_eur,
        residual_share * new_battery_eur AS residual_eur,
        -- What one more euro a MWh adds to the year's revenue, withdrawal and cash flow.
        price_index * sold_mwh AS sold_mwh,
        price_index * bought_mwh AS bought_mwh,
        price_index * paid_mwh AS paid_mwh,
        pow(1 + discount_rate, -year) AS discount,
        pow(1 + coalesce(target_irr, discount_rate), -year) AS hurdle_discount
    FROM years
)

SELECT
    *,
    contract_revenue_eur + market_revenue_eur AS revenue_eur,
    revenue_eur + residual_eur - withdrawal_eur - penalty_eur - opex_eur - augmentation_eur
        AS earnings_eur,
    earnings_eur - capex_eur - replacement_eur AS cash_flow_eur
FROM flows
