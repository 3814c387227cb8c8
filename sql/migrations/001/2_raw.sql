CREATE SCHEMA raw;

CREATE TABLE raw.sites (
    study VARCHAR NOT NULL,
    timezone VARCHAR NOT NULL,
    capacity_kw DOUBLE NOT NULL,
    pv_scale DOUBLE NOT NULL,
    period_minutes INTEGER NOT NULL,
    first_period_start TIMESTAMPTZ NOT NULL,
    max_gap_minutes INTEGER NOT NULL
);
COMMENT ON TABLE raw.sites IS 'The settings that staging needs, as last loaded. A row per study.';

CREATE TABLE raw.files (
    study VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    file_key BIGINT NOT NULL,
    file_order INTEGER NOT NULL,
    path VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    reader_key BIGINT NOT NULL,
    reader_memory VARCHAR NOT NULL,
    repeats VARCHAR NOT NULL,
    is_simulated BOOLEAN NOT NULL,
    readings BIGINT NOT NULL,
    notes VARCHAR[] NOT NULL,
    loaded_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE raw.files IS 'Provenance. A row per study, source and file.';

CREATE TABLE raw.readings (
    file_key BIGINT NOT NULL,
    quantity VARCHAR NOT NULL,
    interval_start TIMESTAMPTZ NOT NULL,
    interval_end TIMESTAMPTZ NOT NULL,
    value DOUBLE
);
COMMENT ON TABLE raw.readings IS 'The input files at their own step. A row per file, quantity and interval.';

CREATE TABLE raw.calendar (
    study VARCHAR NOT NULL,
    period_start TIMESTAMPTZ NOT NULL,
    day DATE NOT NULL,
    minute_of_day INTEGER NOT NULL,
    is_excluded BOOLEAN NOT NULL,
    sun_elevation_deg DOUBLE NOT NULL,
    sun_azimuth_deg DOUBLE NOT NULL,
    clear_sky_w_m2 DOUBLE NOT NULL
);
COMMENT ON TABLE raw.calendar IS 'The site''s clock and sun. A row per study and period.';
