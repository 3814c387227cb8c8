CREATE SCHEMA meta;

CREATE TABLE meta.capfirm (format_version INTEGER NOT NULL);
COMMENT ON TABLE meta.capfirm IS 'Marks the file as a capfirm warehouse. One row.';

CREATE TABLE meta.models (model VARCHAR NOT NULL, models_hash VARCHAR NOT NULL);
COMMENT ON TABLE meta.models IS 'The SQL models that this file was last built with. A row per model.';

CREATE TABLE meta.runs (
    run_id VARCHAR NOT NULL,
    study VARCHAR NOT NULL,
    command VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    started_at TIMESTAMPTZ NOT NULL,
    finished_at TIMESTAMPTZ NOT NULL,
    days_solved BIGINT NOT NULL,
    days_reused BIGINT NOT NULL,
    error VARCHAR,
    settings VARCHAR NOT NULL,
    input_hashes VARCHAR NOT NULL,
    versions VARCHAR NOT NULL
);
COMMENT ON TABLE meta.runs IS 'Every command that wrote to a study. A row per run.';

CREATE TABLE meta.expectations (
    run_id VARCHAR NOT NULL,
    study VARCHAR NOT NULL,
    suite VARCHAR NOT NULL,
    expectation VARCHAR NOT NULL,
    success BOOLEAN NOT NULL,
    rows_checked BIGINT NOT NULL,
    rows_unexpected BIGINT NOT NULL,
    examples VARCHAR
);
COMMENT ON TABLE meta.expectations IS 'What Great Expectations found. A row per run and expectation.';
