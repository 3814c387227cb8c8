-- E, R, W and C: the simulated days scaled to a year. A row per study and case.
SELECT
    study,
    case_id,
    count(*) AS days,
    365 * avg(export_mwh) AS export_mwh,
    365 * avg(revenue_eur) AS revenue_eur,
    365 * avg(withdrawal_eur) AS withdrawal_eur,
    365 * avg(penalty_eur) AS penalty_eur,
    365 * avg(profit_eur) AS profit_eur,
    365 * avg(curtailed_mwh) AS curtailed_mwh,
    365 * avg(drawn_mwh) AS drawn_mwh,
    365 * avg(paid_mwh) AS paid_mwh,
    365 * avg(breaches) AS breaches,
    365 * avg(breach_eur) AS breach_eur
FROM intermediate.case_days
GROUP BY study, case_id
