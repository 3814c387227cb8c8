-- Reliability of each generator's scenarios: PV's in daytime, and wind's at all hours.
-- A row per study, generator and quantile.
-- key: study, generator, nominal
SELECT study, generator, nominal, observed
FROM results.calibration
