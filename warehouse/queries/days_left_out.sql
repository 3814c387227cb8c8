-- How many days were left out of the simulation, and why?
SELECT
    study,
    regexp_replace(reason, '[0-9][0-9:]*', '…', 'g') AS reason,
    count(*) AS days,
    min(day) AS first_day,
    max(day) AS last_day
FROM marts.coverage
WHERE NOT is_simulated AND reason IS NOT NULL
GROUP BY ALL
ORDER BY study, days DESC, reason
