-- Settlement (2) of each step. Every sum of money is the step's price times an energy, and these
-- are the energies. Below the band the penalty is (5b), or the tender's tiers; above it the
-- revenue is forfeited, or the excess is charged like a shortfall. A row per solve and step.
WITH steps AS (
    SELECT
        dispatch.*,
        setups.* EXCLUDE (setup_key),
        setups.step_hours / 1000 AS mwh_per_kw,
        -- Rounding must never trigger the cliff above the band, nor a breach.
        1e-5 * setups.capacity_kw AS tolerance_kw
    FROM results.dispatch
    JOIN results.solves USING (solve_id)
    JOIN results.setups USING (setup_key)
),

deviations AS (
    SELECT
        *,
        if(over_delivery = 'charged', abs(engagement_kw - grid_kw), engagement_kw - grid_kw)
            / capacity_kw AS deviation,
        over_delivery = 'forfeit'
            AND grid_kw > engagement_kw + deadband * capacity_kw + tolerance_kw AS is_forfeited,
        greatest(
            if(is_peak, peak_production_min, production_min) * capacity_kw - grid_kw,
            grid_kw - production_max * capacity_kw
        ) AS outside_limits_kw
    FROM steps
),

charges AS (
    SELECT
        *,
        capacity_kw * list_sum([
            greatest(deviation - hinge.beyond, 0)
                * (hinge.quadratic * greatest(deviation - hinge.beyond, 0) + hinge.linear)
            FOR hinge IN hinges
        ]) AS deviation_charge_kw,
        if(is_forfeited, greatest(grid_kw, 0), 0) AS forfeited_kw,
        if(outside_limits_kw > tolerance_kw, outside_limits_kw, 0) AS breach_kw
    FROM deviations
)

SELECT
    solve_id,
    step_start,
    is_peak,
    price_eur_per_mwh + if(is_peak, peak_bonus_eur_per_mwh, 0) AS step_price_eur_per_mwh,
    greatest(grid_kw, 0) * mwh_per_kw AS export_mwh,
    greatest(-grid_kw, 0) * mwh_per_kw AS withdrawal_mwh,
    (deviation_charge_kw + forfeited_kw + breach_price_multiple * breach_kw) * mwh_per_kw
        AS penalised_mwh,
    breach_kw * mwh_per_kw AS breach_mwh,
    curtailed_kw * mwh_per_kw AS curtailed_mwh,
    discharge_kw / discharge_efficiency * mwh_per_kw AS drawn_mwh,
    soc_kwh
FROM charges
