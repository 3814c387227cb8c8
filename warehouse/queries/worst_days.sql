-- On which five days does it pay the most penalty, and how wrong was the forecast?
WITH energies AS (
    SELECT study, day, sum(pv_kw) / nullif(sum(forecast_kw), 0) AS pv_share_of_forecast
    FROM marts.pv
    GROUP BY ALL
)

SELECT study, day, penalty_eur, profit_eur, breaches, pv_share_of_forecast
FROM marts.bid_daily
JOIN energies USING (study, day)
QUALIFY row_number() OVER (PARTITION BY study ORDER BY penalty_eur DESC, day) <= 5
ORDER BY study, penalty_eur DESC
