"""What the marts say of a bid under a supply contract, against hand calculation."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.sizing.contract import Contracts, terms
from tests.sizing.ledger import dates
from tests.sizing.test_bid_marts import CRF, mart

DAYS = dates(20, date(2027, 6, 21))
COST = CRF * 850_000 + 8500  # a year of 1,000 kW of PV and one battery of 500 kWh
# Of a steady 800 kW the buyer takes 600.
SUPPLY = [{"due": 0.5, "offtake": 0.6, "shortfall_multiple": 1.5}]
SOLD_MWH, SURPLUS_MWH = 5256, 1752


@pytest.fixture
def contracts(rolled_back):
    return Contracts(rolled_back)


def bid(contracts, changes, grid_kw, price):
    case = contracts.settle(changes, grid_kw, DAYS)
    # Settling stored the what-ifs' assumptions, and the bid stores them again.
    contracts.database.execute("DELETE FROM results.assumptions WHERE variant <> ?", str(case))
    contracts.bid([case], price, DAYS, changes)


def with_market(price):
    return terms({"prices_eur_per_mwh": [price] * 24, "capture": 0.5}, supply=SUPPLY)


def test_the_bid_without_the_market_pays_all_costs_from_the_contract(contracts):
    bid(contracts, with_market(40), 800, 8.0)
    earned = 20 * SURPLUS_MWH
    [row] = contracts.database.records("FROM marts.market_reliance")
    assert row["no_market_eur_per_mwh"] == approx(COST / SOLD_MWH)
    assert row["on_market_eur_per_mwh"] == approx(earned / SOLD_MWH)
    assert row["on_market_share"] == approx(earned / COST)
    assert row["market_revenue_share"] == approx(earned / (earned + 8 * SOLD_MWH))
    assert not row["is_paid_by_market"]
    assert mart(contracts, "bridge", "step", "eur_per_mwh") == approx(
        {
            "lcoe": COST / 7008,
            "surplus": COST / SOLD_MWH - COST / 7008,
            "market_revenue": -earned / SOLD_MWH,
            "rounding": 8 - (COST - earned) / SOLD_MWH,
            "bid": 8,
        }
    )
    drivers = mart(contracts, "drivers", "driver", "break_even_change_eur_per_mwh")
    assert drivers["market"] == approx(0.2 * earned / SOLD_MWH)
    # 1 % of the days sell nothing, and pay 1.5 times the price on their 500 kW.
    paid = 0.99 * SOLD_MWH - 0.01 * 1.5 * 4380
    change = (COST - 0.99 * earned) / paid - (COST - earned) / SOLD_MWH
    assert drivers["availability"] == approx(change)
    assert "yield" not in drivers


def test_a_plant_that_the_market_alone_pays_for_is_flagged(contracts):
    bid(contracts, with_market(200), 800, 1.0)
    [row] = contracts.database.records("FROM marts.market_reliance")
    assert row["is_paid_by_market"] and row["on_market_share"] == approx(1)
    bridge = mart(contracts, "bridge", "step", "eur_per_mwh")
    assert bridge["price_floor"] == approx(1 - (COST - 100 * SURPLUS_MWH) / SOLD_MWH)


def test_fulfilment_by_hour_and_the_week_that_falls_furthest_short(contracts):
    grid_kw = np.full((20, 24), 800.0)
    grid_kw[1, 20] = 0  # the worst single hour, on 22 June
    grid_kw[[11, 17], 19] = 200  # together worse, on 2 and 8 July
    bid(contracts, terms(supply=[SUPPLY[0] | {"hours": "peak"}]), grid_kw, 20.0)
    contracts.database.execute(
        "INSERT INTO raw.calendar BY NAME SELECT study, period_start, day, "
        "60 * hour(period_start) AS minute_of_day, false AS is_excluded, 0 AS sun_elevation_deg, "
        "0 AS sun_azimuth_deg, 0 AS clear_sky_w_m2 FROM marts.bid_dispatch"
    )
    rows = contracts.database.rows("SELECT month, hour, delivered_share FROM marts.bid_fulfilment")
    in_full = {(month, hour): 1 for month in (6, 7) for hour in range(19, 23)}
    assert {row[:2]: row[2] for row in rows} == approx(in_full | {(6, 20): 0.9, (7, 19): 0.88})
    week = contracts.database.frame("FROM marts.bid_hard_week")
    assert (week["day"].min(), week["day"].max(), len(week)) == (DAYS[11], DAYS[17], 7 * 24)
    assert week["shortfall_kw"].sum() == 600
    assert contracts.database.rows("FROM marts.market_reliance") == []
