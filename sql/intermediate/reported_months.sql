-- The months of the grid's cases and the bids, for the plant as new and at its case's price. Each
-- is scaled to its length in the calendar. A row per study, case, month and entry.
-- materialized: table
WITH months AS (
    SELECT
        study,
        case_id,
        year(month_start)::INTEGER AS calendar_year,
        month(month_start)::INTEGER AS month,
        entry,
        simulated_days,
        month_days / day(last_day(month_start)) AS times_a_year,
        allowance,
        months.due_mwh,
        months.shortfall_mwh,
        chargeable_mwh,
        purchased_share * chargeable_mwh AS purchase_mwh,
        purchased_share * chargeable_market_eur AS purchase_eur,
        (1 - purchased_share) * shortfall_multiple
            * (price_eur_per_mwh * chargeable_mwh + chargeable_bonus_eur) AS shortfall_eur
    FROM intermediate.contract_months AS months
    JOIN intermediate.contract_years USING (study, case_id, valuation, draw, year)
    JOIN intermediate.reported_cases USING (study, case_id)
    WHERE valuation = 'simulated' AND year = 0
)

SELECT
    COLUMNS('^(study|case_id|calendar_year|month|entry|simulated_days|times_a_year|allowance)$'),
    COLUMNS('_mwh$|_eur$') / times_a_year,
    1 - shortfall_mwh / due_mwh AS fulfilment
FROM months
