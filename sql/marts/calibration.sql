-- Reliability of the scenarios in daytime. A row per study and quantile.
SELECT study, nominal, observed
FROM results.calibration
