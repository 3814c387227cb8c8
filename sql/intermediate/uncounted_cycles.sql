-- Rainflow counting (ASTM E1049) of `uncounted_reversals`. A swing no larger than the swings on
-- both sides of it is a whole cycle, and its two points are taken out. Each pass takes out all
-- such swings at once; when none is left, the remaining swings count a half each.
-- A row per study, case and depth.
WITH RECURSIVE passes AS (
    SELECT study, case_id, position, level, 0::DOUBLE AS swing, 0::DOUBLE AS cycles, true AS stays
    FROM intermediate.uncounted_reversals
    UNION ALL (
        WITH swings AS (
            SELECT *, round(lead(level) OVER path - level, 9) AS rise
            FROM passes
            WHERE stays
            WINDOW path AS (PARTITION BY study, case_id ORDER BY position)
        ),

        enclosed AS (
            SELECT
                *,
                coalesce(
                    abs(rise) <= abs(lag(rise) OVER path)
                        AND abs(rise) <= abs(lead(rise) OVER path),
                    false
                ) AS is_enclosed
            FROM swings
            WINDOW path AS (PARTITION BY study, case_id ORDER BY position)
        ),

        -- Enclosed neighbours share a point, so of those only the rising ones are taken.
        taken AS (
            SELECT
                *,
                is_enclosed AND (
                    rise > 0 OR NOT (lag(is_enclosed) OVER path OR lead(is_enclosed) OVER path)
                ) AS is_cycle,
                NOT bool_or(is_enclosed) OVER (PARTITION BY study, case_id) AS is_last_pass
            FROM enclosed
            WINDOW path AS (PARTITION BY study, case_id ORDER BY position)
        )

        SELECT
            study,
            case_id,
            position,
            level,
            abs(rise),
            CASE WHEN is_cycle THEN 1 WHEN is_last_pass THEN 0.5 ELSE 0 END,
            NOT (is_last_pass OR is_cycle OR lag(is_cycle, 1, false) OVER path)
        FROM taken
        WINDOW path AS (PARTITION BY study, case_id ORDER BY position)
    )
)

SELECT study, case_id, swing AS depth_share, sum(cycles) AS cycles
FROM passes
WHERE passes.cycles > 0 AND swing > 0
GROUP BY study, case_id, swing
