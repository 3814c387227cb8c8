"""Settlement (2) by hand: a 1,000 kW plant at 100 €/MWh, where 1 kW for a period is 0.025 €."""

from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest

from capfirm.dispatch.simulate import oracle
from capfirm.settings.study import Study
from capfirm.simulation.days import Day
from capfirm.simulation.period_terms import period_terms
from capfirm.simulation.setups import Case, Setup
from capfirm.warehouse import models
from tests.dispatch.days import cloudy, planned, random_tender, rules_of, storage_of
from tests.plant import SITE

EUR_PER_KW = 100 * 0.25 / 1000
NOON, PEAK = 12 * 60, 19 * 60
TIERS = {
    "deadband": 0.01,
    "over_delivery": "charged",
    "deviation_charges": [
        {"beyond": 0.01, "price_multiple": 2},
        {"beyond": 0.1, "price_multiple": 5},
    ],
}
FIXED = {
    "deadband": 0.07,
    "over_delivery": "charged",
    "deviation_charges": [
        {"beyond": 0.07, "eur_per_mwh": 2.5},
        {"beyond": 0.15, "eur_per_mwh": 5, "price_multiple": 0.5},
        {"beyond": 0.23, "eur_per_mwh": 7.5, "price_multiple": 0.5},
    ],
}


@pytest.fixture
def database(rolled_back):
    return rolled_back


def settle(database, steps, tender=None, soc_kwh=None, price=100.0, capacity_kw=1000):
    """The settled day made of `steps`: (engagement_kw, grid_kw) or (…, minute of the day)."""
    site = SITE | {"capacity_kw": capacity_kw}
    keys = {"site": site, "pv": {"path": "none", "power": "none"}, "tender": tender or {}}
    study = Study.model_validate({"name": "plant"} | keys)
    setup = Setup.of(study, Case("point", "oracle", study.plant(0.5), price))
    soc_kwh = soc_kwh or setup.row()["soc_midnight_kwh"]
    database.append("results.setups", [setup.row()])
    engagement, grid = np.array([step[:2] for step in steps], dtype=float).T
    start = np.datetime64("2021-06-01", "us") + np.timedelta64(15, "m") * np.arange(len(steps))
    minute = np.array([step[2] if len(step) > 2 else NOON for step in steps])
    [terms_key], terms = period_terms(setup, [Day(date.min, start, minute, {}, np.ones(1))])
    database.append("results.period_terms", terms)
    zeros = dict.fromkeys(("gap", "violation", "seconds", "solves"), 0)
    record = {f"control_{name}": value for name, value in (zeros | {"solver": "hand"}).items()}
    keys = {"solve_key": 1, "setup_key": setup.key, "terms_key": terms_key}
    database.append("results.solves", [record | keys], solve_id=1, day=date.min)
    rows = pl.DataFrame({"step_start": start, "engagement_kw": engagement, "grid_kw": grid})
    idle = dict.fromkeys(("pv_used_kw", "curtailed_kw", "charge_kw", "discharge_kw"), 0)
    database.append("results.dispatch", rows, solve_id=1, soc_kwh=soc_kwh, **idle)
    models.extend(database)
    [day] = database.records("FROM intermediate.settled_days")
    assert day["profit_eur"] == pytest.approx(
        day["revenue_eur"] - day["withdrawal_eur"] - day["penalty_eur"]
    )
    return day


@pytest.mark.parametrize(
    ("engagement", "grid", "tender", "penalised_kw"),
    [
        (500, 300, None, 52.5),  # (5b): 150 × (150 + 4 × 50) / 1,000
        (500, 450, None, 0),
        (500, 550, None, 0),
        (500, 550.001, None, 0),  # rounding is not over-delivery
        (500, 551, None, 551),  # the revenue is forfeited
        (500, 700, {"over_delivery": "charged"}, 52.5),
        (500, 300, {"penalty_factor": 2}, 105),
        (500, 300, {"deadband": 0}, 40),
        (500, 450, TIERS, 2 * 40),
        (500, 700, TIERS, 2 * 90 + 5 * 100),
        (500, 700, TIERS | {"over_delivery_charges": [{"beyond": 0.05, "price_multiple": 1}]}, 150),
        (500, 700, TIERS | {"over_delivery_charges": []}, 0),
        (500, 450, TIERS | {"over_delivery_charges": []}, 2 * 40),
    ],
)
def test_the_penalty(database, engagement, grid, tender, penalised_kw):
    day = settle(database, [(engagement, grid)], tender)
    assert day["penalty_eur"] == pytest.approx(penalised_kw * EUR_PER_KW)
    assert day["revenue_eur"] == pytest.approx(grid * EUR_PER_KW)


def test_peak_energy_earns_the_bonus_and_withdrawal_costs_the_price(database):
    day = settle(database, [(-40, -40), (400, 400), (200, 200, PEAK)])
    assert day["export_mwh"] == pytest.approx(0.15)
    assert day["revenue_eur"] == pytest.approx(0.1 * 100 + 0.05 * 300)
    assert (day["withdrawal_eur"], day["penalty_eur"]) == pytest.approx((0.01 * 100, 0))


def test_missing_the_peak_minimum_is_a_priced_breach(database):
    day = settle(database, [(200, 150, PEAK), (200, 100, PEAK)])
    assert (day["breaches"], day["breach_mwh"]) == (1, pytest.approx(0.0125))
    assert day["breach_eur"] == pytest.approx(5 * 300 * 0.0125)
    assert day["penalty_eur"] == pytest.approx(day["breach_eur"] + 12.5 * 3 * EUR_PER_KW)


def test_charge_left_at_midnight_is_credited_at_the_off_peak_price(database):
    day = settle(database, [(0, 0)], soc_kwh=80.0)
    assert (day["carryover_mwh"], day["profit_eur"]) == pytest.approx((0.03, 3))


@pytest.mark.parametrize(
    ("weight", "engaged_mw", "delivered_mw", "rupees"),
    [
        (1, 80, 83, 0),
        (1, 80, 92, 1875),
        (1, 92, 80, 1875),
        (0.55, 40, 48, 798.75),
        (0, 8, 12, 2430),
    ],
)
def test_the_cerc_charges_to_the_paisa(database, weight, engaged_mw, delivered_mw, rupees):
    """100 MW at ₹3,000/MWh, with ₹100 to the euro."""
    tender = {"preset": "cerc-dsm-2024", "capacity_weight": weight}
    steps = [(1000 * engaged_mw, 1000 * delivered_mw)]
    day = settle(database, steps, tender, price=30.0, capacity_kw=100_000)
    assert 100 * day["penalty_eur"] == pytest.approx(rupees, abs=0.001)


def test_a_fixed_charge_is_in_the_penalty_but_does_not_follow_the_price(database):
    """300 kW over: 80, 80 and 70 kW in the three tiers. 100 kW under: 30 kW in the first."""
    day = settle(database, [(500, 800), (500, 400)], FIXED)
    fixed = (80 * 2.5 + 80 * 5 + 70 * 7.5 + 30 * 2.5) / 4000
    assert day["fixed_charge_eur"] == pytest.approx(fixed)
    assert day["penalty_eur"] == pytest.approx(fixed + 0.5 * 150 * EUR_PER_KW)
    assert day["paid_mwh"] == pytest.approx((1200 - 0.5 * 150) / 4000)


def test_a_peak_shortfall_comes_on_top_of_the_deviation_charge(database):
    steps = [(500, 300, PEAK), (600, 600, PEAK), (100, 100)]
    day = settle(database, steps, {"preset": "seci-solar-storage-2025"})
    assert day["shortfall_eur"] == pytest.approx(1.5 * 200 * EUR_PER_KW)
    assert day["penalty_eur"] == pytest.approx((1.5 * 200 + 0.1 * 50 + 100) * EUR_PER_KW)
    assert (day["peak_export_mwh"], day["breaches"]) == (pytest.approx(0.225), 0)
    assert day["paid_mwh"] == pytest.approx(day["profit_eur"] / 100)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_tender_is_settled_as_it_was_planned(database, seed):
    """The PV is one of the scenarios planned for, so the engagement is missed on both sides."""
    tender = random_tender(seed)
    rules, storage = rules_of(**tender), storage_of()
    pv = cloudy(seed, 1, 4, periods=len(rules.price))
    plan = planned(rules, storage, pv)
    engagement = plan.engagement.repeat(4, axis=0)
    grid = oracle(rules, storage, engagement, pv[0], solver="auto").grid
    minute = np.tile(np.arange(0, 1440, round(60 * rules.hours)), 4).tolist()
    steps = list(zip(1000 * engagement.ravel(), 1000 * grid.ravel(), minute, strict=True))
    assert settle(database, steps, tender)["profit_eur"] / 4 == pytest.approx(
        plan.profit[0], rel=1e-4
    )


def test_a_setup_of_format_1_still_charges_an_excess_like_a_shortfall():
    hinge = {"beyond": 0.05, "linear": 0.2, "quadratic": 1.0}
    with duckdb.connect() as old:
        old.execute(
            "CREATE SCHEMA results; CREATE TABLE results.setups AS "
            "SELECT unnest(['charged', 'forfeit']) AS over_delivery, [?] AS hinges",
            [hinge],
        )
        old.execute((models.SQL_FOLDER / "migrations/002/2_tenders.sql").read_text("utf-8"))
        query = "SELECT over_hinges, capacity_weight FROM results.setups ORDER BY over_delivery"
        rows = old.execute(query).fetchall()
    assert rows == [([hinge], 1), (None, 1)]


def test_a_warehouse_of_format_2_gets_the_terms_of_each_step_and_its_tiers():
    """Two solves of one day share their terms. The third has a lower obligation."""
    hinge = {"beyond": 0.1, "linear": 1.0, "quadratic": 0.0}
    with duckdb.connect() as old:
        for script in sorted(models.SQL_FOLDER.glob("migrations/00[12]/*.sql")):
            old.execute(script.read_text("utf-8"))
        for table in ("setups", "solves", "dispatch"):  # without NOT NULL
            old.execute(f"CREATE OR REPLACE TABLE results.{table} AS FROM results.{table}")
        old.execute(
            "INSERT INTO results.setups BY NAME SELECT unnest([1, 2, 3]) AS setup_key, "
            "unnest([0.5, 0.5, 0.4]) AS peak_obligation, 1.5 AS peak_shortfall_multiple, "
            "200 AS peak_bonus_eur_per_mwh, -0.05 AS production_min, 0.15 AS peak_production_min, "
            "[$1] AS hinges, [2.5] AS fixed_rates, [$1] AS over_hinges",
            [hinge],
        )
        old.execute(
            "INSERT INTO results.solves (solve_id, setup_key) VALUES (1, 1), (2, 2), (3, 3); "
            "INSERT INTO results.dispatch (solve_id, step_start, is_peak) SELECT solve_id, "
            "to_timestamp(range), range = 1 FROM results.solves, range(2)"
        )
        old.execute((models.SQL_FOLDER / "migrations/003/4_terms.sql").read_text("utf-8"))
        terms = old.execute(
            "SELECT list(solve_id ORDER BY solve_id), bonus_eur_per_mwh, production_min, due, "
            "shortfall_multiple FROM results.period_terms JOIN results.solves USING (terms_key) "
            "GROUP BY terms_key, 2, 3, 4, 5 ORDER BY ALL"
        ).fetchall()
        [hinges] = old.execute("SELECT hinges FROM results.setups LIMIT 1").fetchone()
    assert terms == [
        ([1, 2], 0, -0.05, 0, 0),
        ([1, 2], 200, 0.15, 0.5, 1.5),
        ([3], 0, -0.05, 0, 0),
        ([3], 200, 0.15, 0.4, 1.5),
    ]
    assert hinges == [hinge | {"fixed": 2.5, "side": -1}, hinge | {"fixed": 0, "side": 1}]
