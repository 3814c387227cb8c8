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
    depth_exponent DOUBLE NOT NULL,
    calendar_life_years DOUBLE,
    end_of_life_capacity DOUBLE NOT NULL,
    min_storage_kwh_per_kw DOUBLE NOT NULL,
    pv_capex_eur_per_kw DOUBLE NOT NULL,
    battery_capex_eur_per_kwh DOUBLE NOT NULL,
    pv_opex_share DOUBLE NOT NULL,
    battery_opex_share DOUBLE NOT NULL,
    discount_rate DOUBLE NOT NULL,
    lifetime_years INTEGER NOT NULL,
    cycles_relative_to VARCHAR NOT NULL,
    annualisation VARCHAR NOT NULL,
    replacements VARCHAR NOT NULL,
    battery_price_decline DOUBLE NOT NULL,
    residual_value_share DOUBLE NOT NULL,
    pv_degradation DOUBLE NOT NULL,
    price_indexation DOUBLE NOT NULL,
    opex_indexation DOUBLE NOT NULL,
    size_by VARCHAR NOT NULL,
    target_irr DOUBLE,
    training VARCHAR NOT NULL,
    is_wear_auto BOOLEAN NOT NULL
);
COMMENT ON TABLE results.assumptions IS 'The settings that the economics need, named as in the study file. A row per study and variant.';

CREATE TABLE results.sizes (
    study VARCHAR NOT NULL,
    case_id INTEGER NOT NULL,
    is_admitted BOOLEAN NOT NULL,
    is_best BOOLEAN NOT NULL,
    is_confirmed BOOLEAN NOT NULL,
    break_even_eur_per_mwh DOUBLE,
    bound VARCHAR,
    aged_min_ratio DOUBLE
);
COMMENT ON TABLE results.sizes IS 'Each battery that was tried, by its case nearest to breaking even. A row per study and such case.';

CREATE TABLE results.variations (
    study VARCHAR NOT NULL,
    case_id INTEGER NOT NULL,
    setting VARCHAR NOT NULL,
    base_value VARCHAR NOT NULL,
    value VARCHAR NOT NULL,
    is_confirmed BOOLEAN NOT NULL,
    break_even_eur_per_mwh DOUBLE
);
COMMENT ON TABLE results.variations IS 'The recommended bid under one changed setting. A row per study, setting and value.';

CREATE TABLE results.cycles (
    study VARCHAR NOT NULL,
    case_id INTEGER NOT NULL,
    depth_share DOUBLE NOT NULL,
    cycles DOUBLE NOT NULL
);
COMMENT ON TABLE results.cycles IS 'Rainflow cycles over the simulated days, kept from intermediate.uncounted_cycles. A row per study, case and depth.';

CREATE TABLE results.resamples (
    study VARCHAR NOT NULL,
    draw INTEGER NOT NULL,
    day DATE NOT NULL,
    copies INTEGER NOT NULL
);
COMMENT ON TABLE results.resamples IS 'How often the block bootstrap drew each day. A row per study, draw and day drawn.';

CREATE TABLE results.clear_sky (
    study VARCHAR NOT NULL,
    day_of_year INTEGER NOT NULL,
    clear_sky_kwh_m2 DOUBLE NOT NULL
);
COMMENT ON TABLE results.clear_sky IS 'What a clear day gives the panels, for studies annualised by seasons. A row per study and day of a leap year.';
