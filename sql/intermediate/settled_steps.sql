-- Settlement (2) of each step. The buyer pays the price for exports up to the offtake, and the
-- surplus earns its share of the market price. Outside the band the penalty is (5b), or the
-- tender's tiers; above the band the buyer's payment may be forfeited instead. Shortfalls and
-- breaches come on top. A row per solve and step.
WITH steps AS (
    SELECT
        *,
        price_eur_per_mwh + bonus_eur_per_mwh AS step_price_eur_per_mwh,
        step_hours / 1000 AS mwh_per_kw,
        least(greatest(grid_kw, 0), offtake * capacity_kw) AS supplied_kw,
        CASE WHEN grid_kw > engagement_kw THEN 1 ELSE -1 END AS side,
        abs(grid_kw - engagement_kw) AS deviation_kw,
        -- What the tiers are shares of.
        capacity_weight * capacity_kw + (1 - capacity_weight) * engagement_kw AS base_kw,
        greatest(production_min * capacity_kw - grid_kw, grid_kw - production_max * capacity_kw)
            AS outside_limits_kw,
        -- Rounding must never trigger the cliff above the band, nor a breach.
        1e-5 * capacity_kw AS tolerance_kw
    FROM intermediate.solved_steps
    JOIN results.setups USING (setup_key)
),

-- Each deviation with the tier in which it ends, if it leaves the band.
charges AS (
    SELECT
        steps.*,
        deviation_kw - beyond * base_kw AS in_tier_kw,
        coalesce(
            inner_multiple * base_kw
                + in_tier_kw * (price_multiple + quadratic * in_tier_kw / capacity_kw),
            0
        ) AS deviation_charge_kw,
        coalesce(inner_fixed * base_kw + in_tier_kw * fixed_rate, 0) * mwh_per_kw
            AS fixed_charge_eur,
        CASE
            WHEN grid_kw > engagement_kw + deadband * capacity_kw + tolerance_kw
                AND over_delivery = 'forfeit' THEN supplied_kw
            ELSE 0
        END AS forfeited_kw,
        CASE WHEN due > 0 THEN greatest(due * capacity_kw - grid_kw, 0) ELSE 0 END AS shortfall_kw,
        CASE WHEN outside_limits_kw > tolerance_kw THEN outside_limits_kw ELSE 0 END AS breach_kw
    FROM steps
    LEFT JOIN intermediate.tiers
        ON tiers.setup_key = steps.setup_key
        AND tiers.side = steps.side
        AND deviation_kw > beyond * base_kw
        AND (up_to IS NULL OR deviation_kw <= up_to * base_kw)
)

SELECT
    solve_id,
    step_start,
    is_peak,
    engagement_kw,
    grid_kw,
    step_price_eur_per_mwh,
    entry,
    offtake,
    shortfall_multiple,
    bonus_eur_per_mwh,
    market_eur_per_mwh,
    greatest(grid_kw, 0) * mwh_per_kw AS export_mwh,
    supplied_kw * mwh_per_kw AS supplied_mwh,
    due * capacity_kw * mwh_per_kw AS due_mwh,
    shortfall_kw * mwh_per_kw AS shortfall_mwh,
    greatest(-grid_kw, 0) * mwh_per_kw AS withdrawal_mwh,
    -- The energy whose price is all of the penalty but its fixed charge.
    mwh_per_kw * (
        deviation_charge_kw + forfeited_kw + shortfall_multiple * shortfall_kw
        + breach_price_multiple * breach_kw
    ) AS penalised_mwh,
    breach_kw * mwh_per_kw AS breach_mwh,
    (pv_used_kw + wind_used_kw) * mwh_per_kw AS used_mwh,
    wind_used_kw * mwh_per_kw AS wind_used_mwh,
    curtailed_kw * mwh_per_kw AS curtailed_mwh,
    discharge_kw / discharge_efficiency * mwh_per_kw AS drawn_mwh,
    soc_kwh,
    surplus_eur_per_mwh * (export_mwh - supplied_mwh) AS market_revenue_eur,
    step_price_eur_per_mwh * supplied_mwh + market_revenue_eur AS revenue_eur,
    step_price_eur_per_mwh * withdrawal_mwh AS withdrawal_eur,
    step_price_eur_per_mwh * penalised_mwh + fixed_charge_eur AS penalty_eur,
    step_price_eur_per_mwh * breach_price_multiple * breach_mwh AS breach_eur,
    step_price_eur_per_mwh * shortfall_multiple * shortfall_mwh AS shortfall_eur,
    fixed_charge_eur
FROM charges
