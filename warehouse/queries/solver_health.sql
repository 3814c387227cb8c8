-- Which solvers planned the days, how accurately, and how fast?
SELECT
    study,
    planner,
    plan_solver,
    count(*) AS days,
    max(plan_gap) AS worst_gap,
    max(plan_violation) AS worst_violation,
    1000 * avg(plan_seconds) AS mean_ms
FROM marts.solves
GROUP BY ALL
ORDER BY ALL
