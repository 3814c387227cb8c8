-- Debt, tax and the equity's cash flow, by the rules of the Single Owner model in NREL's SAM, and
-- the lowest price that earns `finance.equity_irr` and keeps `finance.min_dscr`. The equity's NPV
-- is not linear in the price, so the secant method finds its zero: each round computes the
-- statements at one trial price. Round 1 is at the price being valued.
-- A row per study, case with `[finance]`, valuation and draw.
-- materialized: table
WITH RECURSIVE accounts AS MATERIALIZED (
    SELECT
        * EXCLUDE (purchases),
        hash(study, case_id, valuation, draw) AS project,  -- one number sorts faster than four keys
        -- A loan is sized on the year as simulated, and a resampled year must serve that loan.
        first_value(paid_mwh) OVER loan AS planned_mwh,
        first_value(unpriced_eur - reserve_eur) OVER loan AS planned_eur,
        -- Yearly statements are kept for resampled years only if their case is a bid.
        draw = 0 OR (study, case_id) IN (SELECT (study, case_id) FROM results.sizes WHERE is_best)
            AS is_kept
    FROM (FROM intermediate.annual_accounts WHERE true /* wanted */)
    WINDOW loan AS (
        PARTITION BY case_id, year, replace(valuation, 'resampled', 'simulated'), study ORDER BY draw
    )
),

rounds (
    project, round, tried_price, npv_eur, price, covering_price, debt_eur, lowest_dscr, statements
) AS (
    SELECT
        project, 0, NULL::DOUBLE, NULL::DOUBLE, price_eur_per_mwh,
        NULL::DOUBLE, NULL::DOUBLE, NULL::DOUBLE,
        NULL::STRUCT(
            year INTEGER, interest_eur DOUBLE, principal_eur DOUBLE, reserve_eur DOUBLE,
            depreciation_eur DOUBLE, tax_eur DOUBLE, equity_cash_flow_eur DOUBLE, dscr DOUBLE,
            construction_interest_eur DOUBLE
        )[]
    FROM accounts
    WHERE year = 0
    UNION ALL (
        WITH priced AS (
            SELECT
                accounts.* EXCLUDE (study, valuation), round, tried_price, npv_eur, price,
                unpriced_eur + price * paid_mwh - reserve_eur AS available_eur,
                greatest(planned_eur + price * planned_mwh, 0) / min_dscr AS bearable_eur,
                -- The debt service, before it is scaled to the debt.
                is_repaying::INTEGER * if(is_sculpted, bearable_eur, 1) AS shape
            FROM accounts
            JOIN rounds USING (project)
            WHERE round = 0 OR (round < 40 AND abs(price - tried_price) > 0.001)
        ),

        served AS (
            SELECT
                *,
                sum(shape * debt_discount) OVER (years ROWS UNBOUNDED PRECEDING) AS so_far,
                sum(shape * debt_discount) OVER all_years AS in_all,
                -- The most that the cash can serve. An annuity is limited by its worst year.
                in_all * if(is_sculpted, 1, min(bearable_eur) FILTER (is_repaying) OVER all_years)
                    AS covered_eur,
                least(debt_share * financed_eur, if(is_sized_by_cover, covered_eur, NULL))
                    AS debt_eur,
                coalesce(debt_eur / nullif(in_all, 0), 0) AS scale,
                scale * shape AS service_eur,
                -- The opening balance is the present value of the payments that are still due.
                is_repaying::INTEGER * interest_rate / (1 + interest_rate)
                    * (service_eur + scale * (in_all - so_far) / debt_discount) AS interest_eur,
                available_eur + reserve_eur - interest_eur - depreciation_eur AS taxable_eur
            FROM priced
            WINDOW
                years AS (PARTITION BY project ORDER BY year),
                all_years AS (years ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
        ),

        -- With losses carried forward, tax is due when the profit to date reaches a new high.
        taxed AS (
            SELECT
                *,
                max(to_date_eur) OVER (PARTITION BY project ORDER BY year ROWS
                    BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS taxed_eur,
                tax_rate * if(is_refunded, taxable_eur, greatest(to_date_eur - taxed_eur, 0))
                    AS tax_eur,
                if(year = 0, debt_eur - financed_eur, available_eur - service_eur - tax_eur)
                    AS equity_cash_flow_eur,
                available_eur / nullif(service_eur, 0) AS dscr,
                min_dscr * service_eur - available_eur AS uncovered_eur
            FROM (
                SELECT *, sum(taxable_eur) OVER to_date AS to_date_eur
                FROM served
                WINDOW to_date AS (PARTITION BY project ORDER BY year ROWS UNBOUNDED PRECEDING)
            )
        )

        SELECT
            project,
            round + 1,
            price,
            sum(equity_discount * equity_cash_flow_eur) AS new_npv_eur,
            -- The first round has no secant yet. Its slope is the paid energy, after tax.
            price - new_npv_eur / nullif(greatest(0, coalesce(
                (new_npv_eur - any_value(npv_eur)) / (price - any_value(tried_price)),
                sum(equity_discount * (1 - tax_rate) * paid_mwh)
            )), 0),
            price + max(
                CASE WHEN paid_mwh > 0 THEN uncovered_eur / paid_mwh
                WHEN uncovered_eur > 0 THEN 'inf' END
            ) FILTER (service_eur > 0 AND NOT is_sized_by_cover),
            any_value(debt_eur),
            min(dscr),
            list(struct_pack(
                year, interest_eur, principal_eur := service_eur - interest_eur, reserve_eur,
                depreciation_eur, tax_eur, equity_cash_flow_eur, dscr,
                construction_interest_eur := if(year = 0, building_interest_eur, 0)
            )) FILTER (round = 0 AND is_kept)
        FROM taxed
        GROUP BY project, round, price
    )
),

projects AS (
    SELECT
        project, study, case_id, valuation, draw,
        price_eur_per_mwh AS valued_eur_per_mwh,
        sum(equity_discount * paid_mwh) AS hurdle_paid_mwh,
        sum(equity_discount) - 1 AS hurdle_annuity
    FROM accounts
    GROUP BY ALL
)

SELECT
    projects.* EXCLUDE (project),
    debt_eur,
    lowest_dscr,
    npv_eur AS equity_npv_eur,
    first_value(price) OVER (PARTITION BY project ORDER BY round DESC) AS earning_eur_per_mwh,
    if(covering_price > earning_eur_per_mwh, 'min_dscr', 'equity_irr') AS binding,
    nullif(greatest(coalesce(earning_eur_per_mwh, 'inf'), covering_price), 'inf')
        AS break_even_eur_per_mwh,
    statements
FROM projects
JOIN rounds USING (project)
QUALIFY round = 1
