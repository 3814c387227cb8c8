-- A day's settlement: profit = revenue - withdrawal - penalty. The profit is also the price times
-- `paid_mwh`, plus the peak bonus and the market revenue, less the fixed charges. A row per solve.
-- materialized: incremental
WITH summed AS (
    SELECT
        solve_id,
        day,
        planned_profit_eur,
        sum(breaches)::BIGINT AS breaches,
        sum(shortfall_multiple * shortfall_mwh) AS shortfall_penalised_mwh,
        sum(COLUMNS(* EXCLUDE (
            solve_id, day, planned_profit_eur, entry, breaches, shortfall_multiple,
            due_market_eur, shortfall_market_eur, due_bonus_eur, shortfall_bonus_eur
        )))
    FROM intermediate.settled_entries
    GROUP BY solve_id, day, planned_profit_eur
)

SELECT
    * EXCLUDE (penalised_mwh),
    revenue_eur - withdrawal_eur - penalty_eur AS profit_eur,
    supplied_mwh - withdrawal_mwh + carryover_mwh - penalised_mwh AS paid_mwh
FROM summed
