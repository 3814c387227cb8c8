-- How far each step is from the rules and the physics of (5), per unit of the rating: zero or
-- less is within them. The dispatch suite reads it. A row per solve and step.
WITH steps AS (
    SELECT
        *,
        lag(engagement_kw) OVER day_steps AS engagement_before_kw,
        lag(soc_kwh) OVER day_steps AS soc_before_kwh
    FROM intermediate.solved_steps
    WINDOW day_steps AS (PARTITION BY solve_id ORDER BY step_start)
)

SELECT
    solve_id,
    step_start,
    engagement_kw / capacity_kw AS engagement,
    greatest(engagement_min - engagement, engagement - engagement_max) AS engagement_error,
    coalesce(abs(engagement_kw - engagement_before_kw), 0) / capacity_kw - ramp AS ramp_error,
    grid_kw / capacity_kw - production_max AS export_error,
    greatest(-pv_used_kw, -wind_used_kw, -curtailed_kw) / capacity_kw AS pv_error,
    greatest(-charge_kw, -discharge_kw, charge_kw - battery_kw, discharge_kw - battery_kw)
        / capacity_kw AS battery_power_error,
    least(charge_kw, discharge_kw) / capacity_kw AS overlap_error,
    greatest(soc_min_kwh - soc_kwh, soc_kwh - soc_max_kwh) / capacity_kw AS soc_error,
    abs(pv_used_kw + wind_used_kw + discharge_kw - charge_kw - grid_kw) / capacity_kw
        AS power_balance_error,
    abs(
        soc_kwh - coalesce(soc_before_kwh, soc_midnight_kwh)
        - step_hours * (charge_efficiency * charge_kw - discharge_kw / discharge_efficiency)
    ) / capacity_kw AS storage_balance_error
FROM steps
JOIN results.setups USING (setup_key)
