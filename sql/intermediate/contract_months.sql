-- The shortfall of each month and entry, and the part of it beyond the allowance. The charge is not
-- linear, so wear, a poor yield and outages are counted first. A day out of service is short in
-- full. In resampled years, an entry without an allowance has one row for all its months.
-- A row per study, case, valuation, draw, year, month and entry.
WITH days AS NOT MATERIALIZED (FROM intermediate.weighted_entries),

drawn AS (
    SELECT
        study, case_id, valuation, draw, entry, availability, shortfall_multiple,
        coalesce(allowances[entry], 0) AS allowance,
        if(valuation = 'resampled' AND allowance = 0, NULL, month_start) AS judged_month,
        days_per_weight * CASE valuation
            WHEN 'resampled' THEN copies * weight
            WHEN 'seasons' THEN season_weight
            ELSE weight
        END AS year_days,
        due_mwh, due_market_eur, due_bonus_eur,
        shortfall_mwh, shortfall_market_eur, shortfall_bonus_eur
    FROM (
        SELECT study, case_id, valuation, draw, availability, allowances, days_per_weight
        FROM intermediate.plant_years
    )
    JOIN days USING (study, case_id)
    LEFT JOIN results.resamples USING (study, draw, day)
),

months AS (
    SELECT
        study, case_id, valuation, draw, entry, availability, shortfall_multiple, allowance,
        judged_month AS month_start,
        count(*) AS simulated_days,
        sum(year_days) AS month_days,
        sum(year_days * COLUMNS('_mwh$|_eur$'))
    FROM drawn
    WHERE year_days > 0
    GROUP BY ALL
),

day_changes AS (
    SELECT
        states.study, states.case_id, state, new.month_start, new.entry,
        new.weight * (worn.shortfall_mwh - new.shortfall_mwh) AS shortfall_change,
        new.weight * (worn.shortfall_market_eur - new.shortfall_market_eur) AS market_change,
        new.weight * (worn.shortfall_bonus_eur - new.shortfall_bonus_eur) AS bonus_change
    FROM intermediate.worn_states AS states
    JOIN days AS new ON (new.study, new.case_id) = (states.study, new_case_id)
    JOIN days AS worn
        ON (worn.study, worn.case_id, worn.day, worn.month_start, worn.entry)
        = (states.study, worn_case_id, new.day, new.month_start, new.entry)
),

changes AS (
    SELECT
        study, case_id, entry, month_start,
        [
            sum((state = 1)::INTEGER * COLUMNS('_change$')),
            sum((state = 2)::INTEGER * COLUMNS('_change$')),
            sum((state = 3)::INTEGER * COLUMNS('_change$')),
            sum((state = 4)::INTEGER * COLUMNS('_change$'))
        ]
    FROM day_changes
    GROUP BY study, case_id, entry, ROLLUP (month_start)
),

worn AS (
    SELECT
        months.*,
        year,
        shortfall_mwh + coalesce(list_dot_product(weights, shortfall_change), 0) AS worn_mwh,
        shortfall_market_eur + coalesce(list_dot_product(weights, market_change), 0)
            AS worn_market_eur,
        shortfall_bonus_eur + coalesce(list_dot_product(weights, bonus_change), 0)
            AS worn_bonus_eur,
        -- A high yield can remove a shortfall, but cannot make it negative.
        if(worn_mwh > 0, availability, 0) AS in_service
    FROM months
    JOIN intermediate.worn_years USING (study, case_id, valuation, draw)
    LEFT JOIN changes
        ON (changes.study, changes.case_id, changes.entry)
            = (months.study, months.case_id, months.entry)
        AND changes.month_start IS NOT DISTINCT FROM months.month_start
),

with_outages AS (
    SELECT
        * EXCLUDE (shortfall_mwh),
        in_service * worn_mwh + (1 - availability) * due_mwh AS shortfall_mwh
    FROM worn
)

SELECT
    study, case_id, valuation, draw, year, month_start, entry, simulated_days, month_days,
    shortfall_multiple, allowance, due_mwh, shortfall_mwh,
    greatest(shortfall_mwh - allowance * due_mwh, 0) AS chargeable_mwh,
    -- The chargeable energy at the mean market price, and the mean bonus, of the shortfalls.
    coalesce(chargeable_mwh / nullif(shortfall_mwh, 0), 0) AS chargeable_share,
    chargeable_share * (in_service * worn_market_eur + (1 - availability) * due_market_eur)
        AS chargeable_market_eur,
    chargeable_share * (in_service * worn_bonus_eur + (1 - availability) * due_bonus_eur)
        AS chargeable_bonus_eur
FROM with_outages
