-- The project year by year, before tax and debt. Money falls at the end of its year, and year 0
-- is the investment. The simulated year is at the case's own price, and the other valuations are
-- at the bid's. Resampled years are included only where the bid rests on the cash flow.
-- A row per study, case, valuation, draw and year.
WITH cases AS (
    -- Named one by one, as a query takes longer to plan with every column that it carries.
    SELECT
        study, case_id, valuation, draw, variant, size_by, price_eur_per_mwh, peak_bonus_eur_per_mwh,
        export_mwh, bought_mwh, paid_mwh, revenue_eur, withdrawal_eur, penalty_eur,
        fixed_charge_eur, opex_eur, first_capex_eur, battery_capex_eur, aged_lives, aged_batteries,
        lifetime_years, availability, end_of_life_capacity, pv_degradation, replacements,
        battery_price_decline, residual_value_share, price_indexation, opex_indexation,
        discount_rate, target_irr, augmentation,
        worn_changes.* EXCLUDE (study, case_id),
        -- With augmentation the faded share was bought already, so only the rest is replaced.
        if(augmentation, end_of_life_capacity, 1) AS share_per_replacement,
        if(replacements = 'upfront', aged_batteries - 1, 0) AS spare_batteries,
        full_fade IS NOT NULL AS is_ageing_solved,
        coalesce(coalesce(price_factor, 1) * bid_eur_per_mwh - price_eur_per_mwh, 0)
            AS repricing_eur_per_mwh,
        availability * drawn_mwh * discharge_efficiency AS discharged_mwh,
        least(discharged_mwh, peak_export_mwh) AS shifted_mwh,  -- moved into the peak
        discharged_mwh - shifted_mwh AS firmed_mwh  -- would have been curtailed
    FROM intermediate.annual_economics
    LEFT JOIN intermediate.worn_changes USING (study, case_id)
    WHERE valuation <> 'resampled' OR size_by <> 'net'
),

years AS (
    SELECT
        *,
        aged_lives * year / lifetime_years AS lives_at_end,
        aged_lives * greatest(year - 1, 0) / lifetime_years AS lives_at_start,
        battery_capex_eur * pow(1 - battery_price_decline, year) AS new_battery_eur,
        pow(1 - pv_degradation, year - 1) AS pv_share,
        (year > 0)::INTEGER AS running,
        running * pow(1 + price_indexation, year - 1) AS price_index,
        running * pow(1 + opex_indexation, year - 1) AS opex_index
    FROM (SELECT *, unnest(range(lifetime_years + 1))::INTEGER AS year FROM cases)
),

worn AS (
    SELECT
        *,
        -- Capacity falls in a straight line over each life: this is the year's mean loss.
        if(augmentation, 0, 1 - end_of_life_capacity) * coalesce(
            (floor(lives_at_end) + pow(lives_at_end % 1, 2)
                - floor(lives_at_start) - pow(lives_at_start % 1, 2))
            / nullif(2 * (lives_at_end - lives_at_start), 0),
            0
        ) AS fade,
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
    FROM years
),

-- A later year lies between the worn plants that were solved, or else it is the first one scaled.
weighed AS (
    SELECT
        *,
        coalesce(greatest(fade - part_fade, 0) / nullif(full_fade - part_fade, 0), 0) AS worn_out,
        coalesce((1 - pv_share) / nullif(solved_pv_loss, 0), 0) AS degraded,
        [
            availability * (least(fade / nullif(part_fade, 0), 1 - worn_out) - degraded),
            availability * worn_out,
            availability * degraded
        ] AS weights,
        if(is_ageing_solved, 0, fade) AS scaled_fade,
        if(is_ageing_solved, 1, pv_share) AS scaled_pv
    FROM worn
),

unindexed AS (
    SELECT
        *,
        scaled_pv * (export_mwh - scaled_fade * firmed_mwh) AS scaled_mwh,
        scaled_mwh + coalesce(list_dot_product(weights, export_change), 0) AS year_export_mwh,
        bought_mwh + coalesce(list_dot_product(weights, bought_change), 0) AS year_bought_mwh,
        paid_mwh + scaled_mwh - export_mwh + coalesce(list_dot_product(weights, paid_change), 0)
            AS year_paid_mwh,
        scaled_pv * (
            revenue_eur
            - scaled_fade * (peak_bonus_eur_per_mwh * shifted_mwh + price_eur_per_mwh * firmed_mwh)
        ) + coalesce(list_dot_product(weights, revenue_change), 0) AS year_revenue_eur,
        withdrawal_eur + coalesce(list_dot_product(weights, withdrawal_change), 0)
            AS year_withdrawal_eur,
        penalty_eur + coalesce(list_dot_product(weights, penalty_change), 0) AS year_penalty_eur,
        fixed_charge_eur + coalesce(list_dot_product(weights, fixed_charge_change), 0)
            AS year_fixed_eur
    FROM weighed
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
        running * year_export_mwh AS export_mwh,
        price_index * (year_revenue_eur + repricing_eur_per_mwh * year_export_mwh) AS revenue_eur,
        price_index * (year_withdrawal_eur + repricing_eur_per_mwh * year_bought_mwh)
            AS withdrawal_eur,
        -- Fixed charges follow neither the price nor its index.
        running * year_fixed_eur + price_index * (
            year_penalty_eur - year_fixed_eur
            + repricing_eur_per_mwh * (year_export_mwh - year_bought_mwh - year_paid_mwh)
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
        price_index * year_export_mwh AS sold_mwh,
        price_index * year_bought_mwh AS bought_mwh,
        price_index * year_paid_mwh AS paid_mwh,
        pow(1 + discount_rate, -year) AS discount,
        pow(1 + coalesce(target_irr, discount_rate), -year) AS hurdle_discount
    FROM unindexed
)

SELECT
    *,
    revenue_eur + residual_eur - withdrawal_eur - penalty_eur - opex_eur - augmentation_eur
        AS earnings_eur,
    earnings_eur - capex_eur - replacement_eur AS cash_flow_eur
FROM flows
