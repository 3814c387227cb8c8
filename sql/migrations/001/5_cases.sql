CREATE TABLE results.cases (
    study VARCHAR NOT NULL,
    case_id INTEGER NOT NULL,
    setup_key BIGINT NOT NULL,
    is_grid BOOLEAN NOT NULL,
    is_replay BOOLEAN NOT NULL,
    variant VARCHAR NOT NULL,
    planner VARCHAR NOT NULL,
    controller VARCHAR NOT NULL,
    battery_ratio DOUBLE NOT NULL,
    price_eur_per_mwh DOUBLE NOT NULL,
    wear_cost_eur_per_mwh DOUBLE NOT NULL,
    duration_h DOUBLE NOT NULL,
    pv_oversizing DOUBLE NOT NULL
);
COMMENT ON TABLE results.cases IS 'Every case that the last sizing run simulated, on the grid or off it. A row per study and case.';

CREATE TABLE results.case_solves (
    study VARCHAR NOT NULL,
    case_id INTEGER NOT NULL,
    solve_id BIGINT NOT NULL
);
COMMENT ON TABLE results.case_solves IS 'Which solves make up a case. A row per study, case and day.';

CREATE TABLE results.assumptions (
    study VARCHAR NOT NULL,
    variant VARCHAR NOT NULL,
    timezone VARCHAR NOT NULL,
    capacity_kw DOUBLE NOT NULL,
    cycle_life DOUBLE NOT NULL,
    min_storage_kwh_per_kw DOUBLE NOT NULL,
    pv_capex_eur_per_kw DOUBLE NOT NULL,
    battery_capex_eur_per_kwh DOUBLE NOT NULL,
    pv_opex_share DOUBLE NOT NULL,
    battery_opex_share DOUBLE NOT NULL,
    discount_rate DOUBLE NOT NULL,
    lifetime_years INTEGER NOT NULL,
    cycles_relative_to VARCHAR NOT NULL
);
COMMENT ON TABLE results.assumptions IS 'The settings that the economics need, named as in the study file. A row per study and variant.';
