-- How worn the plant is in each year of the project. Year 0 is the plant as new. A year lies
-- between the `worn_states` that were solved, by `weights`; what they do not cover is scaled.
-- Resampled years have later years only where the bid rests on the cash flow.
-- A row per study, case, valuation, draw and year.
WITH years AS (
    -- Named one by one, as a query takes longer to plan with every column that it carries.
    SELECT
        study, case_id, valuation, draw, aged_lives, lifetime_years, augmentation,
        end_of_life_capacity, pv_degradation, wind_degradation, part_fade, full_fade, degraded_loss,
        low_yield_loss,
        coalesce(wind_used_mwh / nullif(used_mwh, 0), 0) AS wind_part,
        coalesce(yield_factor, 1) AS yield_factor,
        if(valuation = 'resampled' AND size_by = 'net', 0, lifetime_years) AS last_year,
        unnest(range(last_year + 1))::INTEGER AS year
    FROM intermediate.plant_years
    LEFT JOIN intermediate.worn_changes USING (study, case_id)
)

SELECT
    study,
    case_id,
    valuation,
    draw,
    year,
    aged_lives * year / lifetime_years AS lives_at_end,
    aged_lives * greatest(year - 1, 0) / lifetime_years AS lives_at_start,
    -- Capacity falls in a straight line over each life: this is the year's mean loss.
    if(augmentation, 0, 1 - end_of_life_capacity) * coalesce(
        (floor(lives_at_end) + pow(lives_at_end % 1, 2)
            - floor(lives_at_start) - pow(lives_at_start % 1, 2))
        / nullif(2 * (lives_at_end - lives_at_start), 0),
        0
    ) AS fade,
    (1 - wind_part) * pow(1 - pv_degradation, greatest(year - 1, 0))
        + wind_part * pow(1 - wind_degradation, greatest(year - 1, 0)) AS generation_share,
    coalesce(greatest(fade - part_fade, 0) / nullif(full_fade - part_fade, 0), 0) AS worn_out,
    coalesce((1 - generation_share) / degraded_loss, 0) AS degraded,
    [
        least(fade / nullif(part_fade, 0), 1 - worn_out) - degraded,
        worn_out,
        degraded,
        coalesce((1 - yield_factor) / low_yield_loss, 0)
    ] AS weights,
    if(full_fade IS NULL, fade, 0) AS scaled_fade,
    if(full_fade IS NULL, generation_share, 1) * if(low_yield_loss IS NULL, yield_factor, 1)
        AS scaled_generation
FROM years
