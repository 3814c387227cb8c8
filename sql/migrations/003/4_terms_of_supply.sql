-- In format 2 the buyer took everything, there was no market, and the peak obligation was the only
-- entry. Entries count from 1, and 0 stands for none.
ALTER TABLE results.period_terms ADD COLUMN entry INTEGER;
ALTER TABLE results.period_terms ADD COLUMN offtake DOUBLE DEFAULT 'infinity';
ALTER TABLE results.period_terms ADD COLUMN market_eur_per_mwh DOUBLE;
ALTER TABLE results.period_terms ADD COLUMN surplus_eur_per_mwh DOUBLE DEFAULT 0;
UPDATE results.period_terms SET entry = (due > 0)::INTEGER;

ALTER TABLE results.dispatch ADD COLUMN wind_used_kw DOUBLE DEFAULT 0;

-- Outages are judged by the month, from what each day has due.
ALTER TABLE results.assumptions DROP COLUMN idle_shortfall_mwh;
ALTER TABLE results.assumptions ADD COLUMN has_supply BOOLEAN DEFAULT false;
ALTER TABLE results.assumptions ADD COLUMN has_wind BOOLEAN DEFAULT false;
ALTER TABLE results.assumptions ADD COLUMN allowances DOUBLE[] DEFAULT [];
ALTER TABLE results.assumptions ADD COLUMN purchase_max DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN yearly_min DOUBLE;
ALTER TABLE results.assumptions ADD COLUMN yearly_max DOUBLE;
ALTER TABLE results.assumptions ADD COLUMN yearly_shortfall_multiple DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN yearly_excess_multiple DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN market_indexation DOUBLE DEFAULT 0;
COMMENT ON COLUMN results.assumptions.allowances IS 'The allowance of each supply entry, in their order.';

ALTER TABLE results.worn_cases ADD COLUMN wind_share DOUBLE DEFAULT 1;
COMMENT ON TABLE results.worn_cases IS 'The cases that stand for a case''s plant when only these shares of its battery, PV and wind are left. A row per study, case and worn case.';

CREATE TABLE results.low_yield_cases (
    study VARCHAR NOT NULL,
    case_id INTEGER NOT NULL,
    new_case_id INTEGER NOT NULL,
    low_yield_case_id INTEGER NOT NULL,
    yield_share DOUBLE NOT NULL
);
COMMENT ON TABLE results.low_yield_cases IS 'The two cases whose difference is what a lower yield costs a case: the best plant of its method, and that plant with only this share of its generation. A row per study and case.';

CREATE TABLE results.yield_draws (
    study VARCHAR NOT NULL,
    draw INTEGER NOT NULL,
    yield_factor DOUBLE NOT NULL
);
COMMENT ON TABLE results.yield_draws IS 'The factor on the generation in each resampled year, from economics.yield_uncertainty. A row per study and draw.';
