-- What does the recommended plant export, curtail and earn in each month?
SELECT
    study,
    strftime(day, '%Y-%m') AS month,
    count(*) AS days,
    sum(export_mwh) AS export_mwh,
    sum(curtailed_mwh) AS curtailed_mwh,
    sum(penalty_eur) AS penalty_eur,
    sum(profit_eur) AS profit_eur
FROM marts.bid_daily
GROUP BY ALL
ORDER BY ALL
