-- Day-ahead scores of the study's model beside persistence and climatology, as shares of the
-- rating. The two baselines lack a day that has no earlier one to repeat.
-- A row per study and forecaster.
SELECT
    study,
    forecaster,
    count(*) AS days,
    weighted_avg(bias, periods) AS bias,
    weighted_avg(mae, periods) AS mae,
    sqrt(weighted_avg(mse, periods)) AS rmse,
    weighted_avg(crps, periods) AS crps,
    weighted_avg(pinball, periods) AS pinball,
    weighted_avg(coverage_80, daytime_periods) AS coverage_80,
    avg(energy_score) AS energy_score,
    avg(variogram_score) AS variogram_score
FROM results.scores
GROUP BY study, forecaster
