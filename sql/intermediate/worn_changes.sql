-- What each of `worn_states` changes in a case's year. Each figure is a list with its change in the
-- four states. A state that was not solved changes nothing. A row per study and case with a state.
-- materialized: table
WITH years AS NOT MATERIALIZED (FROM intermediate.case_years),

changes AS (
    SELECT
        states.study,
        states.case_id,
        state,
        1 - capacity_share AS fade,
        coalesce(new.wind_used_mwh / nullif(new.used_mwh, 0), 0) AS wind_part,
        1 - (1 - wind_part) * pv_share - wind_part * wind_share AS generation_loss,
        worn.export_mwh - new.export_mwh AS export_change,
        worn.supplied_mwh - new.supplied_mwh AS supplied_change,
        worn.bought_mwh - new.bought_mwh AS bought_change,
        worn.paid_mwh - new.paid_mwh AS paid_change,
        worn.contract_revenue_eur - new.contract_revenue_eur AS contract_revenue_change,
        worn.market_revenue_eur - new.market_revenue_eur AS market_revenue_change,
        worn.withdrawal_eur - new.withdrawal_eur AS withdrawal_change,
        worn.penalty_eur - new.penalty_eur AS penalty_change,
        worn.fixed_charge_eur - new.fixed_charge_eur AS fixed_charge_change
    FROM intermediate.worn_states AS states
    SEMI JOIN results.cases USING (study, case_id)  -- so it is rebuilt whenever the cases change
    JOIN years AS new ON (new.study, new.case_id) = (states.study, new_case_id)
    JOIN years AS worn ON (worn.study, worn.case_id) = (states.study, worn_case_id)
)

SELECT
    study,
    case_id,
    min(fade) AS part_fade,
    max(fade) AS full_fade,
    max(generation_loss) FILTER (state = 3 AND generation_loss > 1e-12) AS degraded_loss,
    max(generation_loss) FILTER (state = 4) AS low_yield_loss,
    [
        sum((state = 1)::INTEGER * COLUMNS('_change$')),
        sum((state = 2)::INTEGER * COLUMNS('_change$')),
        sum((state = 3)::INTEGER * COLUMNS('_change$')),
        sum((state = 4)::INTEGER * COLUMNS('_change$'))
    ]
FROM changes
GROUP BY study, case_id
