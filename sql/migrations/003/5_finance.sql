-- A what-if is known by its name. `draw` numbers the bootstrap's draws and nothing else.
ALTER TABLE results.what_ifs DROP COLUMN draw;
ALTER TABLE results.what_ifs RENAME COLUMN what_if TO valuation;
COMMENT ON TABLE results.what_ifs IS 'The changed assumptions under which each bid is valued again, at its own dispatch. A row per study and valuation.';

ALTER TABLE results.what_ifs ADD COLUMN price_factor DOUBLE;
ALTER TABLE results.what_ifs ADD COLUMN market_factor DOUBLE;
ALTER TABLE results.what_ifs ADD COLUMN yield_factor DOUBLE;
COMMENT ON COLUMN results.what_ifs.price_factor IS 'Multiplies the price that is bid. Empty is 1.';
COMMENT ON COLUMN results.what_ifs.market_factor IS 'Multiplies what the surplus earns on the market. Empty is 1.';
COMMENT ON COLUMN results.what_ifs.yield_factor IS 'Multiplies the output of all generators. Empty is 1.';

-- Stored bids get the prices around them too.
INSERT INTO results.what_ifs (study, valuation, price_factor)
SELECT DISTINCT study, format('price {:+.1f} %', percent), 1 + percent / 100
FROM results.sizes, unnest([-15, -10, -5, -2.5, 2.5, 5, 10]::DOUBLE[]) AS changes (percent);

ALTER TABLE results.assumptions ADD COLUMN wind_capex_eur_per_kw DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN wind_opex_share DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN wind_degradation DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN yield_uncertainty DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN augmentation BOOLEAN DEFAULT false;
ALTER TABLE results.assumptions ADD COLUMN debt_sizing VARCHAR DEFAULT 'share';
ALTER TABLE results.assumptions ADD COLUMN construction_months DOUBLE DEFAULT 0;
ALTER TABLE results.assumptions ADD COLUMN depreciation_rate DOUBLE;
