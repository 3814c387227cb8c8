-- Debt, tax and the equity's cash flow, by the rules of the Single Owner model in NREL's SAM, and
-- the lowest price that earns `finance.equity_irr` and keeps `finance.min_dscr`. Sculpted debt and
-- losses carried forward bend the equity's NPV, so its zero is found by the secant method. Round 1
-- is at the price being valued, and gives the statements.
-- A row per study, case with `[finance]` and draw.
-- materialized: table
WITH RECURSIVE accounts AS MATERIALIZED (
    SELECT
        hash(study, case_id, valuation, draw) AS project,  -- one number sorts faster than the three
        study, case_id, valuation, draw, year, price_eur_per_mwh, investment_eur, earnings_eur,
        paid_mwh, reserve_eur, depreciation_eur, debt_share, interest_rate, min_dscr, tax_rate,
        repayment = 'sculpted' AS is_sculpted,
        tax_losses = 'refund' AS is_refunded,
        year BETWEEN 1 AND debt_years AS is_repaying,
        pow(1 + interest_rate, -year) AS debt_discount,
        pow(1 + equity_irr, -year) AS equity_discount,
        -- Of the resampled years, only the bids' are read year by year.
        valuation <> 'resampled'
            OR (study, case_id) IN (SELECT (study, case_id) FROM results.sizes WHERE is_best)
            AS is_kept,
        -- A loan is sculpted to the year as simulated, and a resampled year must serve that loan.
        if(valuation = 'resampled', max(paid_mwh) FILTER (valuation = 'simulated') OVER same_year, paid_mwh) AS planned_mwh,
        earnings_eur - reserve_eur - price_eur_per_mwh * paid_mwh AS unpriced_eur,
        if(valuation = 'resampled', max(unpriced_eur) FILTER (valuation = 'simulated') OVER same_year, unpriced_eur)
            + price_eur_per_mwh * planned_mwh AS planned_eur
    FROM (FROM intermediate.annual_accounts WHERE true /* wanted */)
    JOIN results.assumptions USING (study, variant)
    WINDOW same_year AS (PARTITION BY study, case_id, year)
),

rounds AS (
    SELECT
        project,
        0 AS round,
        NULL::DOUBLE AS rise,  -- of the price, in €/MWh
        NULL::DOUBLE AS npv_eur,
        0::DOUBLE AS next_rise,
        NULL::DOUBLE AS covering_rise,
        NULL::DOUBLE AS debt_eur,
        NULL::DOUBLE AS lowest_dscr,
        NULL::STRUCT(
            year INTEGER, interest_eur DOUBLE, principal_eur DOUBLE, reserve_eur DOUBLE,
            depreciation_eur DOUBLE, tax_eur DOUBLE, equity_cash_flow_eur DOUBLE, dscr DOUBLE
        )[] AS statements
    FROM accounts
    WHERE year = 0
    UNION ALL (
        WITH priced AS (
            SELECT
                accounts.*,
                round,
                rise AS last_rise,
                npv_eur AS last_npv_eur,
                next_rise,
                earnings_eur + next_rise * paid_mwh - reserve_eur AS available_eur,
                -- The debt service, before it is scaled to the debt.
                is_repaying::INTEGER * if(
                    is_sculpted, greatest(planned_eur + next_rise * planned_mwh, 0) / min_dscr, 1
                ) AS shape
            FROM accounts
            JOIN rounds USING (project)
            WHERE round = 0 OR (round < 40 AND abs(next_rise - rise) > 1e-3)
        ),

        discounted AS (
            SELECT
                *,
                sum(shape * debt_discount)
                    OVER (years ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) AS to_come,
                sum(shape * debt_discount)
                    OVER (years ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS in_all
            FROM priced
            WINDOW years AS (PARTITION BY project ORDER BY year)
        ),

        served AS (
            SELECT
                *,
                least(debt_share * investment_eur, if(is_sculpted, in_all, NULL)) AS debt_eur,
                coalesce(debt_eur / nullif(in_all, 0), 0) AS scale,
                scale * shape AS service_eur,
                is_repaying::INTEGER * interest_rate / (1 + interest_rate)
                    * scale * to_come / debt_discount AS interest_eur,
                available_eur + reserve_eur - interest_eur - depreciation_eur AS taxable_eur
            FROM discounted
        ),

        accumulated AS (
            SELECT *, sum(taxable_eur) OVER to_date AS taxable_to_date_eur
            FROM served
            WINDOW to_date AS (PARTITION BY project ORDER BY year ROWS UNBOUNDED PRECEDING)
        ),

        -- With losses carried forward, tax is due when the profit to date reaches a new high.
        taxed AS (
            SELECT
                *,
                tax_rate * if(
                    is_refunded,
                    taxable_eur,
                    greatest(taxable_to_date_eur - max(taxable_to_date_eur) OVER earlier, 0)
                ) AS tax_eur
            FROM accumulated
            WINDOW earlier AS (
                PARTITION BY project ORDER BY year ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            )
        ),

        statements AS (
            SELECT
                *,
                service_eur - interest_eur AS principal_eur,
                if(year = 0, debt_eur - investment_eur, available_eur - service_eur - tax_eur)
                    AS equity_cash_flow_eur,
                available_eur / nullif(service_eur, 0) AS dscr,
                min_dscr * service_eur - available_eur AS uncovered_eur
            FROM taxed
        ),

        valued AS (
            SELECT
                project,
                round,
                any_value(next_rise) AS this_rise,
                sum(equity_discount * equity_cash_flow_eur) AS this_npv_eur,
                coalesce(
                    (this_npv_eur - any_value(last_npv_eur)) / (this_rise - any_value(last_rise)),
                    sum(equity_discount * (1 - tax_rate) * paid_mwh)
                ) AS slope_mwh,
                max(CASE WHEN paid_mwh > 0 THEN uncovered_eur / paid_mwh
                    WHEN uncovered_eur > 0 THEN 'inf' END)
                    FILTER (service_eur > 0 AND NOT is_sculpted) AS covering_rise,
                any_value(debt_eur) AS debt_eur,
                min(dscr) AS lowest_dscr,
                list(struct_pack(
                    year, interest_eur, principal_eur, reserve_eur, depreciation_eur, tax_eur,
                    equity_cash_flow_eur, dscr
                )) FILTER (round = 0 AND is_kept) AS statements
            FROM statements
            GROUP BY project, round
        )

        SELECT
            project,
            round + 1,
            this_rise,
            this_npv_eur,
            this_rise - this_npv_eur / nullif(greatest(slope_mwh, 0), 0),
            covering_rise,
            debt_eur,
            lowest_dscr,
            statements
        FROM valued
    )
),

projects AS (
    SELECT
        project,
        study,
        case_id,
        valuation,
        draw,
        any_value(price_eur_per_mwh) AS valued_eur_per_mwh,
        sum(equity_discount * paid_mwh) AS hurdle_paid_mwh,
        sum(equity_discount) - 1 AS hurdle_annuity
    FROM accounts
    GROUP BY project, study, case_id, valuation, draw
),

solved AS (
    SELECT
        *,
        last_value(next_rise) OVER (
            PARTITION BY project ORDER BY round ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
        ) AS earning_rise
    FROM rounds
    QUALIFY round = 1
)

SELECT
    projects.* EXCLUDE (project),
    debt_eur,
    lowest_dscr,
    npv_eur AS equity_npv_eur,
    valued_eur_per_mwh + earning_rise AS earning_eur_per_mwh,
    if(covering_rise > earning_rise, 'min_dscr', 'equity_irr') AS binding,
    nullif(
        valued_eur_per_mwh + greatest(coalesce(earning_rise, 'inf'), covering_rise), 'inf'
    ) AS break_even_eur_per_mwh,
    statements
FROM projects
JOIN solved USING (project)
