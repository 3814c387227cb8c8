-- Both start empty, so the first run of an upgraded study does every stage.
CREATE TABLE meta.stages (
    study VARCHAR NOT NULL,
    stage VARCHAR NOT NULL,
    stage_key BIGINT NOT NULL,
    messages VARCHAR NOT NULL,
    expectations VARCHAR NOT NULL,
    case_days BIGINT NOT NULL
);
COMMENT ON TABLE meta.stages IS 'The stages that a run may skip if their key is unchanged. A row per study and stage.';

CREATE TABLE results.day_arrays (
    study VARCHAR NOT NULL,
    day DATE NOT NULL,
    generator VARCHAR,
    field VARCHAR NOT NULL,
    dtype VARCHAR NOT NULL,
    shape BIGINT[] NOT NULL,
    content BLOB NOT NULL
);
COMMENT ON TABLE results.day_arrays IS 'The inputs of the simulated days, bit for bit, for a run that skips forecasting. A row per array.';
