-- The days of marts.settlements added up by month, with the allowance applied. Purchases and yearly
-- limits are not. Entry 0 holds the periods without a supply entry. A row per study, month and entry.
-- key: study, calendar_year, month, entry
SELECT * EXCLUDE (is_metered) FROM intermediate.settled_months WHERE NOT is_metered
