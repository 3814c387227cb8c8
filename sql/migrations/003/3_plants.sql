ALTER TABLE results.cases ADD COLUMN wind_oversizing DOUBLE DEFAULT 0;
ALTER TABLE results.cases ADD COLUMN soc_initial DOUBLE;

UPDATE results.cases
SET soc_initial = round(soc_midnight_kwh / battery_kwh, 9)
FROM results.setups
WHERE setups.setup_key = cases.setup_key;
