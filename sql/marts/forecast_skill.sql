-- PV's rows of `marts.generation_skill`. A row per study and forecaster.
-- key: study, forecaster
SELECT * EXCLUDE (generator)
FROM marts.generation_skill
WHERE generator = 'pv'
