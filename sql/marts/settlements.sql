-- Each nominated day, settled on its measured output against the binding revision:
-- profit = revenue - withdrawal - penalty. The flags and the planned profit are those of the
-- nomination, before any revision during the day. Every shortfall is charged here, and
-- marts.settlement_months applies the allowance. A row per study and day.
-- key: study, day
WITH nominated AS (
    SELECT day_ahead.* REPLACE (latest.revision AS revision)
    FROM marts.nominations AS latest
    JOIN marts.nominations AS day_ahead USING (study, day)
    WHERE day_ahead.revision = coalesce(latest.revises, latest.revision)
)

SELECT
    study,
    day,
    revision,
    is_late,
    is_fallback,
    battery_ratio,
    price_eur_per_mwh,
    settled_at,
    nominated.planned_profit_eur,
    export_mwh,
    withdrawal_mwh,
    curtailed_mwh,
    revenue_eur,
    withdrawal_eur,
    penalty_eur,
    profit_eur,
    breaches,
    breach_mwh,
    breach_eur,
    carryover_mwh,
    peak_export_mwh,
    shortfall_eur,
    fixed_charge_eur,
    supplied_mwh,
    due_mwh,
    shortfall_mwh,
    revenue_eur - market_revenue_eur AS contract_revenue_eur,
    market_revenue_eur,
    price_day
FROM results.settlements
JOIN nominated USING (study, day, revision)
JOIN intermediate.settled_days USING (solve_id, day)
