-- The PV scenarios (9) that every stochastic case plans on. A row per study, period and scenario.
-- key: study, period_start, scenario
SELECT study, day, period_start, scenario, probability, output_kw AS pv_kw
FROM marts.generation_scenarios
WHERE generator = 'pv'
