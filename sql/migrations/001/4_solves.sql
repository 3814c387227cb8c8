CREATE TABLE results.setups (
    setup_key BIGINT NOT NULL,
    capacity_kw DOUBLE NOT NULL,
    step_hours DOUBLE NOT NULL,
    price_eur_per_mwh DOUBLE NOT NULL,
    peak_bonus_eur_per_mwh DOUBLE NOT NULL,
    deadband DOUBLE NOT NULL,
    hinges STRUCT(beyond DOUBLE, linear DOUBLE, quadratic DOUBLE)[] NOT NULL,
    over_delivery VARCHAR NOT NULL,
    breach_price_multiple DOUBLE NOT NULL,
    ramp DOUBLE NOT NULL,
    peak_ramp DOUBLE NOT NULL,
    engagement_min DOUBLE NOT NULL,
    peak_engagement_min DOUBLE NOT NULL,
    engagement_max DOUBLE NOT NULL,
    production_min DOUBLE NOT NULL,
    peak_production_min DOUBLE NOT NULL,
    production_max DOUBLE NOT NULL,
    battery_kwh DOUBLE NOT NULL,
    battery_kw DOUBLE NOT NULL,
    soc_min_kwh DOUBLE NOT NULL,
    soc_max_kwh DOUBLE NOT NULL,
    soc_midnight_kwh DOUBLE NOT NULL,
    charge_efficiency DOUBLE NOT NULL,
    discharge_efficiency DOUBLE NOT NULL
);
COMMENT ON TABLE results.setups IS 'The tender and battery under which days are solved and settled; the tender''s powers are shares of the rating. A row per setup, shared between studies.';

CREATE TABLE results.solves (
    solve_id BIGINT NOT NULL,
    solve_key BIGINT NOT NULL,
    setup_key BIGINT NOT NULL,
    day DATE NOT NULL,
    planned_profit_eur DOUBLE,
    plan_solver VARCHAR,
    plan_gap DOUBLE,
    plan_violation DOUBLE,
    plan_seconds DOUBLE,
    control_solver VARCHAR NOT NULL,
    control_gap DOUBLE NOT NULL,
    control_violation DOUBLE NOT NULL,
    control_seconds DOUBLE NOT NULL,
    control_solves INTEGER NOT NULL
);
COMMENT ON TABLE results.solves IS 'A day planned and controlled, keyed by a hash of all it depends on. A row per solve, shared between studies.';

CREATE TABLE results.dispatch (
    solve_id BIGINT NOT NULL,
    step_start TIMESTAMPTZ NOT NULL,
    is_peak BOOLEAN NOT NULL,
    engagement_kw DOUBLE NOT NULL,
    grid_kw DOUBLE NOT NULL,
    pv_used_kw DOUBLE NOT NULL,
    curtailed_kw DOUBLE NOT NULL,
    charge_kw DOUBLE NOT NULL,
    discharge_kw DOUBLE NOT NULL,
    soc_kwh DOUBLE NOT NULL
);
COMMENT ON TABLE results.dispatch IS 'Set-points. A row per solve and step: a period, or a meter step in a replay.';
