-- Reliability of the PV scenarios in daytime. A row per study and quantile.
-- key: study, nominal
SELECT study, nominal, observed
FROM marts.generation_calibration
WHERE generator = 'pv'
