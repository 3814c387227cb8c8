-- The simulated days scaled to a year, before outages and the contract's monthly and yearly rules.
-- A row per study and case.
SELECT
    study,
    case_id,
    count(*) AS days,
    365 / sum(weight) AS days_per_weight,
    days_per_weight * sum(weight * COLUMNS('_mwh$|_eur$|^breaches$'))
FROM intermediate.weighted_days
GROUP BY study, case_id
