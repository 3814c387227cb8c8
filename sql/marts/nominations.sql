-- Every nomination ever issued. The binding one is the last revision during the day, whose
-- planned profit is that of the rest of the day; failing that, the last by the deadline; then the
-- last before the day began; then the first. A row per study, day and revision.
-- key: study, day, revision
WITH days AS (
    SELECT study, day, revision, min(period_start) AS day_start
    FROM results.engagements
    GROUP BY study, day, revision
),

timed AS (
    SELECT *, issued_at > deadline AS is_late, issued_at < day_start AS is_before_the_day
    FROM results.nominations
    JOIN days USING (study, day, revision)
)

SELECT
    study,
    day,
    revision,
    issued_at,
    deadline,
    is_late,
    revision = coalesce(
        max(revision) FILTER (revises IS NOT NULL) OVER revisions,
        max(revision) FILTER (NOT is_late) OVER revisions,
        max(revision) FILTER (is_before_the_day) OVER revisions,
        1
    ) AS is_binding,
    is_fallback,
    forecast_basis,
    warnings,
    planner,
    controller,
    battery_ratio,
    price_eur_per_mwh,
    chosen_from,
    planned_profit_eur,
    csv_path,
    revises,
    revision_time,
    effective_from,
    start_soc_kwh,
    peak_hours
FROM timed
WINDOW revisions AS (PARTITION BY study, day)
