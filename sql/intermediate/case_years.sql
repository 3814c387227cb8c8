-- E, R, W and C: the simulated days scaled to a year. A row per study and case.
SELECT
    study,
    case_id,
    count(*) AS days,
    365 * sum(coalesce(weight, 1) * COLUMNS('_mwh$|_eur$|^breaches$')) / sum(coalesce(weight, 1))
FROM intermediate.case_days
LEFT JOIN intermediate.season_weights USING (study, day)
GROUP BY study, case_id
