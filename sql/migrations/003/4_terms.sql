-- Format 2 stored only is_peak with a step, and the peak and off-peak terms with its setup.
CREATE TEMPORARY VIEW old_terms AS
SELECT solve_id, struct_pack(
    step_start,
    is_peak,
    bonus_eur_per_mwh := if(is_peak, peak_bonus_eur_per_mwh, 0),
    ramp := if(is_peak, peak_ramp, ramp),
    engagement_min := if(is_peak, peak_engagement_min, engagement_min),
    production_min := if(is_peak, peak_production_min, production_min),
    due := if(is_peak, peak_obligation, 0),
    shortfall_multiple := if(is_peak, peak_shortfall_multiple, 0)
) AS terms
FROM results.dispatch
JOIN results.solves USING (solve_id)
JOIN results.setups USING (setup_key);

ALTER TABLE results.solves ADD COLUMN terms_key BIGINT;
UPDATE results.solves SET terms_key = days.terms_key
FROM (SELECT solve_id, hash(sum(hash(terms))) >> 1 AS terms_key FROM old_terms GROUP BY ALL) AS days
WHERE days.solve_id = solves.solve_id;

CREATE TABLE results.period_terms AS
SELECT DISTINCT terms_key, terms.* FROM old_terms JOIN results.solves USING (solve_id);
COMMENT ON TABLE results.period_terms IS 'The tender''s terms in each step; powers are shares of the rating. A row per terms_key and step, shared between solves.';

DROP VIEW old_terms;
ALTER TABLE results.dispatch DROP COLUMN is_peak;

-- One list holds the hinges of both sides, with their fixed rates.
CREATE OR REPLACE TABLE results.setups AS
SELECT * EXCLUDE (
    ramp, peak_ramp, engagement_min, peak_engagement_min, production_min, peak_production_min,
    peak_obligation, peak_shortfall_multiple, over_hinges, fixed_rates, over_fixed_rates
) REPLACE (
    [struct_insert(h, fixed := coalesce(fixed_rates[i], 0), side := -1) FOR h, i IN hinges]
    || [
        struct_insert(h, fixed := coalesce(over_fixed_rates[i], 0), side := 1)
        FOR h, i IN coalesce(over_hinges, [])
    ] AS hinges
)
FROM results.setups;
COMMENT ON TABLE results.setups IS 'The tender and battery under which days are solved and settled; the tender''s powers are shares of the rating. A row per setup, shared between studies.';
