-- How many days of a year each simulated day stands for, in all months. A row per study and day.
-- materialized: table
SELECT study, day, sum(season_weight) AS season_weight, sum(weight) AS weight
FROM intermediate.month_weights
GROUP BY study, day
