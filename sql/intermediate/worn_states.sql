-- The pairs of solved cases from which a case's later years and poor yields are read: a plant as
-- new, and the same plant in one of four states. In state 1 its battery is partly worn, in 2 the
-- battery is worn out, in 3 the battery is partly worn and the generators have degraded, and in 4
-- the plant is new and its yield is low. A row per study, case and state that was solved.
SELECT
    *,
    case_id AS new_case_id,
    CASE
        WHEN least(pv_share, wind_share) < 1 THEN 3
        WHEN capacity_share = min(capacity_share) OVER (PARTITION BY study, case_id) THEN 2
        ELSE 1
    END AS state
FROM results.worn_cases
UNION ALL BY NAME
SELECT
    * EXCLUDE (low_yield_case_id, yield_share),
    low_yield_case_id AS worn_case_id,
    yield_share AS pv_share,
    yield_share AS wind_share,
    4 AS state
FROM results.low_yield_cases
