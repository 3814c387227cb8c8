-- In format 2 the buyer took everything, there was no market, and the peak obligation was the only
-- entry. Entries count from 1, and 0 stands for none.
ALTER TABLE results.period_terms ADD COLUMN entry INTEGER;
ALTER TABLE results.period_terms ADD COLUMN offtake DOUBLE DEFAULT 'infinity';
ALTER TABLE results.period_terms ADD COLUMN market_eur_per_mwh DOUBLE;
ALTER TABLE results.period_terms ADD COLUMN surplus_eur_per_mwh DOUBLE DEFAULT 0;
UPDATE results.period_terms SET entry = (due > 0)::INTEGER;

ALTER TABLE results.dispatch ADD COLUMN wind_used_kw DOUBLE DEFAULT 0;
