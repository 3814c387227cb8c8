-- A day's settlement, split by the tender's supply entries. Entry 0 holds the periods without any.
-- Every shortfall is charged here; `contract_months` applies the allowance.
-- A row per solve and entry.
-- materialized: incremental
WITH summed AS (
    SELECT
        solve_id,
        entry,
        max(shortfall_multiple) AS shortfall_multiple,
        sum(COLUMNS([
            'export_mwh', 'supplied_mwh', 'withdrawal_mwh', 'penalised_mwh', 'breach_mwh',
            'used_mwh', 'wind_used_mwh', 'curtailed_mwh', 'drawn_mwh', 'due_mwh', 'shortfall_mwh',
            'revenue_eur', 'market_revenue_eur', 'withdrawal_eur', 'penalty_eur', 'breach_eur',
            'shortfall_eur', 'fixed_charge_eur'
        ])),
        count(*) FILTER (breach_mwh > 0) AS breaches,
        sum(CASE WHEN is_peak THEN export_mwh ELSE 0 END) AS peak_export_mwh,
        -- The due energy and the shortfall, valued at the market price and at the peak bonus.
        coalesce(sum(due_mwh * market_eur_per_mwh), 0) AS due_market_eur,
        coalesce(sum(shortfall_mwh * market_eur_per_mwh), 0) AS shortfall_market_eur,
        sum(due_mwh * bonus_eur_per_mwh) AS due_bonus_eur,
        sum(shortfall_mwh * bonus_eur_per_mwh) AS shortfall_bonus_eur,
        min(offtake) AS least_offtake,
        max(step_start) AS last_step,
        arg_max(soc_kwh, step_start) AS last_soc_kwh
    FROM intermediate.settled_steps
    GROUP BY solve_id, entry
),

-- The charge at midnight is booked to the entry whose shortfall costs most.
at_midnight AS (
    SELECT
        summed.*,
        day,
        planned_profit_eur,
        price_eur_per_mwh,
        arg_max(last_soc_kwh, last_step) OVER of_day - soc_midnight_kwh AS left_kwh,
        row_number() OVER (of_day ORDER BY due_mwh > 0 DESC, shortfall_multiple DESC, entry) = 1
            AND abs(left_kwh) > 1e-5 * capacity_kw AS is_booked,
        min(least_offtake) OVER of_day < production_max AS has_surplus,
        -- Only a tender with [[tender.supply]] has a finite offtake.
        isfinite(least_offtake) AND due_mwh > 0 AS is_owed
    FROM summed
    JOIN results.solves USING (solve_id)
    JOIN results.setups USING (setup_key)
    WINDOW of_day AS (PARTITION BY solve_id)
),

-- Charge above the level at which days start is credited at the off-peak price, unless it may be
-- surplus that the buyer would not take. Missing charge is bought back at that price, and under a
-- supply contract it is also a shortfall: so it costs as much as energy that was not delivered.
carried AS (
    SELECT
        *,
        if(is_booked AND (left_kwh < 0 OR NOT has_surplus), left_kwh / 1000, 0) AS carryover_mwh,
        if(is_owed, greatest(-carryover_mwh, 0), 0) AS missing_mwh,
        shortfall_multiple * missing_mwh AS fined_mwh
    FROM at_midnight
)

SELECT
    * EXCLUDE (
        least_offtake, last_step, last_soc_kwh, price_eur_per_mwh, left_kwh, is_booked, has_surplus,
        is_owed, missing_mwh, fined_mwh
    ) REPLACE (
        withdrawal_eur - price_eur_per_mwh * carryover_mwh AS withdrawal_eur,
        shortfall_mwh + missing_mwh AS shortfall_mwh,
        shortfall_market_eur + if(is_owed, missing_mwh * due_market_eur / due_mwh, 0)
            AS shortfall_market_eur,
        penalised_mwh + fined_mwh AS penalised_mwh,
        shortfall_eur + price_eur_per_mwh * fined_mwh AS shortfall_eur,
        penalty_eur + price_eur_per_mwh * fined_mwh AS penalty_eur
    )
FROM carried
