CREATE TABLE results.nominations (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    revision INTEGER NOT NULL,
    issued_at TIMESTAMPTZ NOT NULL,
    deadline TIMESTAMPTZ NOT NULL,
    timezone VARCHAR NOT NULL,
    planner VARCHAR NOT NULL,
    controller VARCHAR NOT NULL,
    battery_ratio DOUBLE NOT NULL,
    price_eur_per_mwh DOUBLE NOT NULL,
    terms VARCHAR NOT NULL,
    chosen_from VARCHAR NOT NULL,
    forecast_basis VARCHAR NOT NULL,
    is_fallback BOOLEAN NOT NULL,
    warnings VARCHAR[] NOT NULL,
    planned_profit_eur DOUBLE NOT NULL,
    csv_path VARCHAR NOT NULL
);
COMMENT ON TABLE results.nominations IS 'Only ever added to. `terms` holds the tender and battery as JSON. A row per study, day and revision.';

CREATE TABLE results.engagements (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    revision INTEGER NOT NULL,
    period_start TIMESTAMPTZ NOT NULL,
    engagement_kw DOUBLE NOT NULL,
    forecast_kw DOUBLE NOT NULL
);
COMMENT ON TABLE results.engagements IS 'Only ever added to. A row per study, revision and period.';

CREATE TABLE results.settlements (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    revision INTEGER NOT NULL,
    inputs_key BIGINT NOT NULL,
    solve_id BIGINT NOT NULL,
    settled_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE results.settlements IS 'The solve that settles a nominated day. A row per study and day.';
