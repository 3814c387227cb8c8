-- Day-ahead scores of each generator's model beside persistence and climatology, as shares of the
-- rating. The two baselines lack a day that has no earlier day to repeat.
-- A row per study, generator and forecaster.
-- key: study, generator, forecaster
SELECT
    study,
    generator,
    forecaster,
    count(*) AS days,
    sum(bias * periods) / nullif(sum(periods), 0) AS bias,
    sum(mae * periods) / nullif(sum(periods), 0) AS mae,
    sqrt(sum(mse * periods) / nullif(sum(periods), 0)) AS rmse,
    sum(crps * periods) / nullif(sum(periods), 0) AS crps,
    sum(pinball * periods) / nullif(sum(periods), 0) AS pinball,
    sum(coverage_80 * daytime_periods) / nullif(sum(daytime_periods), 0) AS coverage_80,
    avg(energy_score) AS energy_score,
    avg(variogram_score) AS variogram_score
FROM results.scores
GROUP BY study, generator, forecaster
