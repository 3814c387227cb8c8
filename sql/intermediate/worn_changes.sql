-- What wear changes in a year of a case whose worn plants were solved. Each figure lists its change
-- with the battery partly worn, with it worn out, and with it partly worn beside degraded PV. A
-- state that the study does not need changes nothing. A row per study and such case.
-- materialized: table
WITH years AS NOT MATERIALIZED (
    SELECT *, withdrawal_mwh - carryover_mwh AS bought_mwh FROM intermediate.case_years
),

changes AS (
    SELECT
        links.study,
        links.case_id,
        1 - capacity_share AS fade,
        1 - pv_share AS pv_loss,
        CASE
            WHEN pv_share < 1 THEN 3
            WHEN fade = max(fade) OVER (PARTITION BY links.study, links.case_id) THEN 2
            ELSE 1
        END AS state,
        worn.export_mwh - new.export_mwh AS export_change,
        worn.bought_mwh - new.bought_mwh AS bought_change,
        worn.paid_mwh - new.paid_mwh AS paid_change,
        worn.revenue_eur - new.revenue_eur AS revenue_change,
        worn.withdrawal_eur - new.withdrawal_eur AS withdrawal_change,
        worn.penalty_eur - new.penalty_eur AS penalty_change,
        worn.fixed_charge_eur - new.fixed_charge_eur AS fixed_charge_change
    FROM results.worn_cases AS links
    SEMI JOIN results.cases USING (study, case_id)  -- so it is rebuilt whenever the cases change
    JOIN years AS new USING (study, case_id)
    JOIN years AS worn ON (worn.study, worn.case_id) = (links.study, links.worn_case_id)
)

SELECT
    study,
    case_id,
    min(fade) AS part_fade,
    max(fade) AS full_fade,
    max(pv_loss) AS solved_pv_loss,
    [
        sum((state = 1)::INTEGER * COLUMNS('_change$')),
        sum((state = 2)::INTEGER * COLUMNS('_change$')),
        sum((state = 3)::INTEGER * COLUMNS('_change$'))
    ]
FROM changes
GROUP BY study, case_id
