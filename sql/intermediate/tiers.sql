-- The deviation charges as a tariff table: each tier has the summed rates of the hinges up to it.
-- Side -1 is a delivery below the engagement, and 1 above. A row per setup, side and tier.
SELECT
    setup_key,
    side,
    beyond,
    lead(beyond) OVER outwards AS up_to,
    quadratic,  -- only (5b) has one, and it is a single tier
    sum(linear) OVER outwards AS price_multiple,
    sum(fixed) OVER outwards AS fixed_rate,
    -- What the tiers before this one charge when they are full.
    beyond * price_multiple - sum(beyond * linear) OVER outwards AS inner_multiple,
    beyond * fixed_rate - sum(beyond * fixed) OVER outwards AS inner_fixed
FROM (SELECT setup_key, unnest(hinges, recursive := true) FROM results.setups)
WINDOW outwards AS (PARTITION BY setup_key, side ORDER BY beyond)
