"""A supply contract's rules for each period, month and year."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.sizing.contract import ASSURED_PEAK, JUNE, PEAK, YEAR, Contracts, terms
from tests.sizing.ledger import dates

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/supply_cases.json").read_text())
MONTH = np.array([day.month for day in YEAR]) - 1
FLAT_40 = {"prices_eur_per_mwh": [40] * 24}


@pytest.fixture
def contracts(rolled_back):
    return Contracts(rolled_back)


def by_month(values):
    return np.array(values)[MONTH, None]


@pytest.mark.parametrize("case", REFERENCE["years"], ids=lambda case: case["name"])
def test_the_reference_years_to_a_euro(contracts, case):
    grid_kw = by_month(case["factor_by_month"]) * case["grid_kw_by_hour"]
    changes = terms(case["market"], **case["tender"])
    year = contracts.year(contracts.settle(changes, grid_kw, price=case["price_eur_per_mwh"]))
    expected = case["expected"]
    assert {name: year[name] for name in expected} == approx(expected, abs=0.01)
    unpriced = expected["market_revenue_eur"] - expected["purchase_eur"]
    charges = expected["shortfall_eur"] + expected["yearly_shortfall_eur"]
    assert year["profit_eur"] == approx(expected["contract_revenue_eur"] + unpriced - charges)
    assert year["profit_eur"] == approx(55 * year["paid_mwh"] + unpriced)


def test_secis_annexure_g_to_the_rupee(contracts):
    """100 MW at ₹2.75/kWh, with ₹100 to the euro. Five months are short of 90 %."""
    gwh = [10.82, 10.24, 11.02, 10.8, 12.4, 10.6, 11.28, 11.28, 11.6, 10.82, 10.8, 11.28]
    grid_kw = by_month(1e6 * np.array(gwh) / np.bincount(MONTH) / 4)
    changes = terms(supply=ASSURED_PEAK) | {"site.capacity_kw": 100_000}
    case = contracts.settle(changes, grid_kw, price=27.5)
    contracts.refresh()
    assert 100 * contracts.database.value("SELECT shortfall_eur FROM marts.sizing") == approx(
        4_207_500, abs=0.5
    )
    months = contracts.rows("intermediate.reported_months", case, "month")
    assert months["chargeable_mwh"].to_list() == approx(
        [340, 0, 140, 0, 0, 200, 0, 0, 0, 340, 0, 0], abs=1e-6
    )
    assert months["fulfilment"][0] == approx(10.82 / 12.4)


def test_secis_annexure_c_to_the_rupee(contracts):
    """100 MW at ₹4/kWh, short by 55 MW for one period a day over 30 days."""
    grid_kw = np.where(np.arange(96) == 80, 35_000, 90_000)
    changes = terms(period_minutes=15, supply=[PEAK | {"due": 0.9}])
    contracts.settle(changes | {"site.capacity_kw": 100_000}, grid_kw, JUNE, price=40.0)
    contracts.refresh()
    [month] = contracts.database.records("FROM marts.monthly")
    assert 100 * month["shortfall_eur"] == approx(2_475_000, abs=0.5)
    assert (month["month"], month["times_a_year"]) == (6, approx(365 / 30))


def test_days_that_were_not_simulated_count_like_their_months_others(contracts):
    """July has only ten days, at half power: 62 MWh short, of which 12.4 are forgiven."""
    kept = np.array([day.month != 7 or day.day <= 10 for day in YEAR])
    grid_kw = np.where(MONTH == 6, 500, 1000)[kept, None]
    days = np.array(YEAR)[kept].tolist()
    year = contracts.year(contracts.settle(terms(supply=ASSURED_PEAK), grid_kw, days))
    assert (year["supplied_mwh"], year["shortfall_eur"]) == approx((1460 - 62, 1.5 * 55 * 49.6))


def test_the_same_month_of_two_years_is_judged_twice(contracts):
    days = JUNE + dates(30, date(2028, 6, 1))
    grid_kw = np.repeat([1000, 800], 30)[:, None]  # 90 % on average
    year = contracts.year(contracts.settle(terms(supply=ASSURED_PEAK), grid_kw, days))
    assert year["shortfall_eur"] == approx(1.5 * 55 * 0.1 * 1460 / 2)


def test_february_has_its_real_length_and_one_bad_day_is_not_the_worst_month(contracts):
    days, changes = dates(30, date(2028, 1, 31)), terms(supply=ASSURED_PEAK)
    case = contracts.settle(changes, np.array([[100]] + [[800]] * 29), days)
    contracts.bid([case], 55.0, days, changes)
    months = contracts.database.frame("FROM marts.monthly ORDER BY month")
    assert months["due_mwh"].to_list() == approx([4 * 31, 4 * 29])
    assert months["fulfilment"].to_list() == approx([0.1, 0.8])
    year = contracts.row("intermediate.case_economics", case)
    assert months["shortfall_eur"].dot(months["times_a_year"]) == approx(year["shortfall_eur"])
    assert contracts.row("marts.bid_supply", case)["worst_month"] == 2


def test_an_outage_is_short_in_full_before_the_allowance(contracts):
    """Either loss of 6 % is forgiven. Together they are 11.64 %, and 1.64 % is bought."""
    changes = terms(FLAT_40, supply=ASSURED_PEAK, purchase_max=0.01)
    year = contracts.year(contracts.settle(changes | {"economics.availability": 0.94}, 940, JUNE))
    assert (year["purchase_mwh"], year["purchase_eur"]) == approx((14.6, 40 * 14.6))
    assert year["shortfall_eur"] == approx(1.5 * 55 * 0.0064 * 1460)
    assert year["market_revenue_eur"] == approx(0.94 * 40 * 0.94 * 20 * 365)


def test_a_peak_obligation_is_one_entry_and_its_charge_includes_the_bonus(contracts):
    shared = {"peak_bonus_eur_per_mwh": 200, "peak_windows": ["19:00-21:00"]}
    forms = [
        terms(peak_obligation=0.5, peak_shortfall_multiple=1.5, **shared),
        terms(supply=[PEAK | {"due": 0.5}], **shared),
    ]
    cases = [contracts.settle(form | {"economics.availability": 0.8}, 400, JUNE) for form in forms]
    short_mwh = 730 * (0.8 * 0.1 + 0.2 * 0.5)
    for year in map(contracts.year, cases):
        assert year["penalty_eur"] == approx(1.5 * 255 * short_mwh)
        assert year["paid_mwh"] == approx(0.8 * 0.4 * 8760 - 1.5 * short_mwh)


@pytest.mark.parametrize(
    ("end_kwh", "change_eur"), [(150, -(1 + 1.5) * 55 * 0.1), (250, 0), (350, 0)]
)
def test_missing_charge_at_midnight_is_a_shortfall_and_extra_charge_earns_nothing(
    contracts, end_kwh, change_eur
):
    changes = terms(supply=ASSURED_PEAK) | {"battery.soc_initial": 0.5}
    case = contracts.settle(changes, 1000, JUNE[:1], end_kwh=end_kwh)
    day = contracts.row("intermediate.case_days", case)
    assert day["profit_eur"] == approx(4 * 55 + change_eur)
    assert day["shortfall_mwh"] == approx(max(250 - end_kwh, 0) / 1000)


def random_contract(random):
    entries = [
        {
            "hours": hours,
            "due": (due := random.uniform(0, 0.6, 24)).tolist(),
            "offtake": (due + random.uniform(0, 0.4)).tolist(),
            "shortfall_multiple": random.uniform(0, 2),
        }
        for hours in (["00:00-24:00"], ["08:00-18:00"], "peak")
    ]
    market = {"prices_eur_per_mwh": random.uniform(-30, 120, 24).tolist(), "capture": 0.7}
    return market, entries


@pytest.mark.parametrize("seed", range(3))
def test_a_days_profit_is_the_price_of_paid_mwh_plus_what_does_not_follow_it(contracts, seed):
    random = np.random.default_rng(seed)
    market, supply = random_contract(random)
    tiers = [{"beyond": 0.05, "price_multiple": 0.3, "eur_per_mwh": 4}]
    over = ("charged", "forfeit")[seed % 2]
    changes = terms(market, supply=supply, deviation_charges=tiers, over_delivery=over)
    changes["battery.soc_initial"] = 0.5
    grid_kw, engagement_kw = random.uniform(-50, 1000, (2, 30, 24))
    surplus_kw = np.maximum(grid_kw - 1000 * _offtake(supply), 0)
    for price in (20.0, 90.0):
        case = contracts.settle(changes, grid_kw, JUNE, price, engagement_kw, end_kwh=200)
        days = contracts.rows("intermediate.case_days", case, "day")
        market_eur = 0.7 * surplus_kw @ market["prices_eur_per_mwh"] / 1000
        unpriced = market_eur - days["fixed_charge_eur"].to_numpy()
        assert days["profit_eur"].to_numpy() == approx(
            price * days["paid_mwh"].to_numpy() + unpriced
        )


def _offtake(supply):
    hour = np.arange(24)
    entry = np.select([(hour >= 19) & (hour < 23), (hour >= 8) & (hour < 18)], [2, 1])
    return np.array([each["offtake"] for each in supply])[entry, hour]


@pytest.mark.parametrize("seed", range(2))
def test_a_larger_allowance_never_raises_the_bid(contracts, seed):
    """It holds without purchases. A purchase can earn more than it costs."""
    random = np.random.default_rng(seed)
    market, supply = random_contract(random)
    grid_kw = random.uniform(100, 1000, (60, 24)) * random.uniform(0.6, 1, (60, 1))
    later = {"finance.tax_rate": 0.25, "economics.availability": 0.97}
    for allowance in (0, *np.sort(random.uniform(0, 0.2, 2)), 1):
        entries = [entry | {"allowance": allowance} for entry in supply]
        contracts.settle(terms(market, supply=entries) | later, grid_kw, YEAR[:60])
    bids = [row["break_even_eur_per_mwh"] for row in contracts.margins().values()]
    assert bids == sorted(bids, reverse=True) and bids[0] > bids[-1]


def test_a_worn_year_is_judged_by_its_own_shortfall(contracts):
    """The new plant misses 5 % of the peak. It loses 1 % a year, and 10 % are forgiven."""
    changes = terms(supply=ASSURED_PEAK) | {"economics.pv_degradation": 0.01}
    new, worn = (contracts.settle(changes, 950 * share, JUNE) for share in (1, 0.9))
    link = {"case_id": new, "worn_case_id": worn, "capacity_share": 1, "pv_share": 0.9}
    contracts.database.append("results.worn_cases", [link], study="plant")
    contracts.margins()
    flows = contracts.rows("intermediate.annual_cash_flows", new, "year")[1:]
    supplied = 0.95 * 0.99 ** np.arange(20)
    assert flows["supplied_mwh"].to_numpy() == approx(1460 * supplied)
    charges = 1.5 * 55 * 1460 * np.maximum(0.9 - supplied, 0)
    assert flows["shortfall_eur"].to_numpy() == approx(charges)
    assert (charges[:6] == 0).all() and (charges[6:] > 0).all()


def test_market_money_follows_its_own_index_and_not_the_bid(contracts):
    market = FLAT_40 | {"capture": 0.5, "indexation": -0.1}
    changes = terms(market, supply=ASSURED_PEAK, purchase_max=0.05)
    changes["economics.price_indexation"] = 0.02
    case = contracts.settle(changes, 800, JUNE)
    contracts.bid([case], 70.0, JUNE, changes)
    third = contracts.database.records(
        "FROM intermediate.annual_cash_flows WHERE valuation = 'bid' AND year = 3"
    )[0]
    price = 70 * 1.02**2
    assert third["market_revenue_eur"] == approx(0.9**2 * 20 * 0.8 * 20 * 365)
    assert third["purchase_eur"] == third["withdrawal_eur"] == approx(0.9**2 * 40 * 73)
    assert third["contract_revenue_eur"] == approx(price * 0.85 * 1460)
    assert third["shortfall_eur"] == approx(third["penalty_eur"]) == approx(price * 1.5 * 73)
    assert third["paid_mwh"] == approx(1.02**2 * (0.85 * 1460 - 1.5 * 73))

    [first] = contracts.database.records("FROM marts.bid_supply")
    assert (first["worst_month"], first["worst_month_fulfilment"]) == (6, approx(0.8))
    assert first["shortfall_eur"] == approx(70 * 1.5 * 73)
    assert first["deviation_and_breach_eur"] == approx(0, abs=1e-6)
    prices = dict(
        contracts.database.rows(
            "SELECT valuation, break_even_eur_per_mwh FROM intermediate.margins"
        )
    )
    assert prices["no_market"] - prices["bid"] == approx(20 * 0.8 * 20 * 365 / (1241 - 109.5))


def test_each_resampled_month_is_judged_by_its_own_days(contracts):
    days = JUNE + dates(31, date(2027, 7, 1))
    share = np.random.default_rng(0).uniform(0.8, 1, len(days))
    changes = terms(supply=ASSURED_PEAK)
    case = contracts.settle(changes, 1000 * share[:, None], days)
    contracts.bid([case], 55.0, days, changes)
    copies = np.zeros((500, len(days)))
    for draw, day, count in contracts.database.rows(
        "SELECT draw, day, copies FROM results.resamples"
    ):
        copies[draw - 1, days.index(day)] = count
    assert (copies[:, :30].sum(axis=1) == 30).all()
    missing = np.add.reduceat(copies * (0.9 - share), [0, 30], axis=1)
    drawn = contracts.database.frame(
        "FROM intermediate.annual_economics WHERE valuation = 'resampled' ORDER BY draw"
    )
    expected = 1.5 * 55 * 4 * missing.clip(0).sum(axis=1) * 365 / 61
    assert drawn["shortfall_eur"].to_numpy() == approx(expected)
    assert 0.1 < (expected > 0).mean() < 0.9
