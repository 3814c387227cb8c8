-- The scenarios (9) that every stochastic case plans on, for a plant of `site.capacity_kw`. One
-- scenario number is one joint draw of all generators. A row per study, period, generator and
-- scenario.
-- key: study, period_start, generator, scenario
SELECT study, day, period_start, 'pv' AS generator, scenario, probability, pv_kw AS output_kw
FROM results.scenarios
WHERE pv_kw IS NOT NULL
UNION ALL
SELECT study, day, period_start, 'wind', scenario, probability, wind_kw
FROM results.scenarios
WHERE wind_kw IS NOT NULL
