CREATE SCHEMA results;

CREATE TABLE results.findings (
    study VARCHAR NOT NULL,
    check_name VARCHAR NOT NULL,
    first_day DATE,
    last_day DATE,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE results.findings IS 'Warnings about the data. A row per warning.';

CREATE TABLE results.days (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    is_simulated BOOLEAN NOT NULL,
    reason VARCHAR
);
COMMENT ON TABLE results.days IS 'The usable days at the last sizing run. A row per study and day.';

CREATE TABLE results.forecasts (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    period_start TIMESTAMPTZ NOT NULL,
    pv_kw DOUBLE NOT NULL,
    forecast_kw DOUBLE
);
COMMENT ON TABLE results.forecasts IS 'The PV and point forecast that the last sizing run used. A row per study and period of a usable day.';

CREATE TABLE results.scenarios (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    period_start TIMESTAMPTZ NOT NULL,
    scenario INTEGER NOT NULL,
    probability DOUBLE NOT NULL,
    pv_kw DOUBLE NOT NULL
);
COMMENT ON TABLE results.scenarios IS 'A row per study, period and scenario.';

CREATE TABLE results.pvusa (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    pvusa_a DOUBLE NOT NULL,
    pvusa_b DOUBLE NOT NULL,
    pvusa_c DOUBLE NOT NULL
);
COMMENT ON TABLE results.pvusa IS 'The coefficients of (6). A row per study and day.';

CREATE TABLE results.scores (
    study VARCHAR NOT NULL,
    forecaster VARCHAR NOT NULL,
    day DATE NOT NULL,
    periods INTEGER NOT NULL,
    daytime_periods INTEGER NOT NULL,
    bias DOUBLE,
    mae DOUBLE,
    mse DOUBLE,
    crps DOUBLE,
    pinball DOUBLE,
    coverage_80 DOUBLE,
    energy_score DOUBLE,
    variogram_score DOUBLE
);
COMMENT ON TABLE results.scores IS 'Forecast scores per unit of the rating. A row per study, forecaster and day.';

CREATE TABLE results.calibration (
    study VARCHAR NOT NULL,
    nominal DOUBLE NOT NULL,
    observed DOUBLE
);
COMMENT ON TABLE results.calibration IS 'Reliability of the scenarios. A row per study and quantile.';
