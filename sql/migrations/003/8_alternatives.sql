CREATE TABLE results.alternatives (
    study VARCHAR NOT NULL,
    alternative VARCHAR NOT NULL,
    case_id INTEGER NOT NULL,
    peak_windows VARCHAR[] NOT NULL,
    is_confirmed BOOLEAN NOT NULL,
    break_even_eur_per_mwh DOUBLE
);
COMMENT ON TABLE results.alternatives IS 'The recommended plant with other peak hours or with perfect foresight. A row per study and alternative.';
