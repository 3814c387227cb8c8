"""What the marts say of a bid, at its own price."""

import numpy as np
import numpy_financial as npf
from pytest import approx

from capfirm.sizing.bootstrap import resample
from tests.plant import broken_keys
from tests.sizing.ledger import dates, year

CRF = 0.05 / (1 - 1.05**-20)
REAL_COSTS = {
    "battery.duration_h": 2,
    "site.pv_oversizing": 1.2,
    "economics.battery_capex_eur_per_kw": 200,
    "economics.grid_capex_eur_per_kw": 80,
    "economics.fixed_capex_eur": 100_000,
    "economics.fixed_opex_eur": 5000,
    "economics.availability": 0.9,
}


def mart(ledger, name, key, value):
    return dict(ledger.database.rows(f"SELECT {key}, {value} FROM marts.{name} ORDER BY position"))


def test_real_costs_reach_the_lcoe_the_cash_flow_and_the_drivers(ledger):
    case = ledger.add([year()], REAL_COSTS)
    ledger.bid([case], 70.0, dates(1), REAL_COSTS)
    # 1,200 kW of PV, 500 kWh with 250 kW, and a connection for 1,000 kW.
    uses = {"pv": 840e3, "battery_energy": 150e3, "battery_power": 50e3, "grid": 80e3, "fixed": 1e5}
    first, opex = 1_220_000, 8400 + 2000 + 5000
    assert mart(ledger, "funding", "item", "amount_eur") == approx(
        uses | {"spare_batteries": 0, "debt": 0, "equity": first}
    )
    fixed = CRF * (first + 150_000) + opex
    lcoe = (fixed + 0.9 * 3000) / 1350
    assert ledger.row("marts.bid", case)["bid_lcoe_eur_per_mwh"] == approx(lcoe)
    parts = ledger.rows("marts.lcoe_breakdown", case)
    assert (len(parts), parts["cost_eur_per_mwh"].sum()) == (9, approx(lcoe))
    flows = ledger.rows("marts.cash_flow", case, "year")
    running = 0.9 * 167_000 - opex
    assert flows["cash_flow_eur"].gather([0, 1, 10]).to_list() == approx(
        [-first, running, running - 150_000]
    )
    drivers = mart(ledger, "drivers", "driver", "break_even_change_eur_per_mwh")
    paid = 0.9 * 1470
    assert drivers["pv_capex"] == approx(84_000 * (CRF + 0.01) / paid)
    assert drivers["other_capex"] == approx(18_000 * CRF / paid)
    assert drivers["yield"] == approx(fixed / paid * (1 / 0.95 - 1))
    assert list(drivers.values()) == sorted(drivers.values(), reverse=True)


def test_a_financed_bid_has_one_cash_flow_and_its_risk_in_the_lenders_terms(ledger):
    changes = {
        "finance.debt_years": 20,
        "finance.tax_losses": "refund",
        "finance.min_dscr": 1.6,
        "battery.cycle_life": 10_000,
    }
    days, export = dates(28), np.random.default_rng(0).uniform(500, 2500, 28)
    case = ledger.add([year(each) for each in export], changes)
    debt, service = 637_500, -npf.pmt(0.055, 20, 637_500)
    interest = -npf.ipmt(0.055, np.arange(1, 21), 20, debt)

    def earnings(export, price):
        return price * (export - 30) + 20_000 - 8500

    def equity(earned):
        return [debt - 850_000, *(earned - service - 0.25 * (earned - interest - 42_500))]

    covering = (1.6 * service - 11_500) / (export.mean() - 30)
    price = round(covering + 0.05, 1)
    ledger.bid([case], price, days, changes)

    bid, earned = ledger.row("marts.bid", case), earnings(export.mean(), price)
    assert (bid["size_by"], bid["binding"], bid["price_eur_per_mwh"]) == ("equity", "min_dscr", 100)
    assert (bid["bid_debt_eur"], bid["bid_min_dscr"]) == approx((debt, earned / service))
    assert bid["bid_equity_irr"] == approx(npf.irr(equity(earned)), abs=1e-8)
    flows = ledger.rows("marts.bid_cash_flow", case, "year")
    assert flows["equity_cash_flow_eur"].to_list() == approx(equity(earned))
    assert (flows["withdrawal_eur"][1], flows["penalty_eur"][1]) == approx((20 * price, 10 * price))
    assert mart(ledger, "funding", "item", "amount_eur")["equity"] == approx(850_000 - debt)

    *steps, total = mart(ledger, "bridge", "step", "eur_per_mwh").items()
    levels = dict(zip(dict(steps), np.cumsum([amount for _, amount in steps]), strict=True))
    assert total == ("bid", price) and levels["rounding"] == approx(price)
    assert levels["dscr"] == approx(covering)
    assert npf.npv(0.1, equity(earnings(export.mean(), levels["tax"]))) == approx(0, abs=1)
    untaxed = earnings(export.mean(), levels["cost_of_capital"]) - service
    assert -npf.pv(0.1, 20, untaxed) == approx(850_000 - debt)

    drawn, risk = resample(days, seed=0) @ export / 28, ledger.row("marts.risk", case)
    for name, share in (("p50", 0.5), ("p90", 0.1)):
        earned = earnings(np.quantile(drawn, share), price)
        assert risk[f"min_dscr_{name}"] == approx(earned / service)
        assert risk[f"equity_irr_{name}"] == approx(npf.irr(equity(earned)), abs=1e-6)
    assert risk["break_even_p90_eur_per_mwh"] == approx(
        (1.6 * service - 11_500) / (np.quantile(drawn, 0.1) - 30), abs=1e-3
    )
    assert broken_keys(ledger.database) == {}


def test_a_poor_year_must_serve_the_loan_that_was_sculpted_to_the_expected_one(ledger):
    changes = {"finance.repayment": "sculpted", "battery.cycle_life": 10_000}
    days, export = dates(28), np.random.default_rng(0).uniform(500, 2500, 28)
    case = ledger.add([year(each) for each in export], changes)
    ledger.bid([case], 35.0, days, changes)  # lends less than debt_share
    poor = np.quantile(resample(days, seed=0) @ export / 28, 0.1)
    expected, earned = (35 * (mwh - 30) + 20_000 - 8500 for mwh in (export.mean(), poor))
    assert ledger.row("marts.risk", case)["min_dscr_p90"] == approx(1.25 * earned / expected)


def test_a_short_record_has_no_risk_and_a_losing_cash_flow_is_flagged(ledger):
    # The paper's net pays for two batteries; at a life of four years the cash flow buys five.
    changes = {"battery.calendar_life_years": 4}
    case = ledger.add([year() for _ in range(27)], changes)
    price = (CRF * 1_000_000 + 8500 - 20_000) / 1470
    ledger.bid([case], price, dates(27), changes)
    bid, risk = ledger.row("marts.bid", case), ledger.row("marts.risk", case)
    lost = 150_000 * (sum(1.05**-due for due in (4, 8, 12, 16)) - 1)
    assert bid["is_loss_making"] and bid["bid_npv_eur"] == approx(-lost)
    assert bid["bid_cash_flow_break_even_eur_per_mwh"] == approx(price + CRF * lost / 1470)
    figures = [value for name, value in risk.items() if "_p50" in name or "_p90" in name]
    assert {*figures, risk["win_share"], risk["extra_battery_share"]} == {None}


def test_a_surplus_of_summer_days_shows_as_a_bias(ledger):
    days = [day for day in dates(365) if 6 <= day.month <= 8 or day.day <= 12]
    export = [2000.0 if 6 <= day.month <= 8 else 1000.0 for day in days]
    ledger.sunshine(days, export)
    case = ledger.add([year(each) for each in export], days=days)
    ledger.bid([case], 50.0, days)
    bid = ledger.row("marts.bid", case)
    assert bid["missing_seasons"] is None
    assert bid["seasonal_bias"] == approx((np.mean(export) - 30) / (970 + 1000 * 92 / 365) - 1)
    assert bid["short_seasons"] == "December to February; March to May; September to November"


def test_peak_energy_counts_without_a_bonus_and_fixed_charges_are_not_indexed(ledger):
    changes = {
        "tender.peak_bonus_eur_per_mwh": 0,
        "battery.end_of_life_capacity": 0.8,
        "battery.cycle_life": 6000,
        "economics.price_indexation": 0.1,
    }
    settled = year() | {"revenue_eur": 150_000, "fixed_charge_eur": 700, "penalty_eur": 1700}
    case = ledger.add([settled], changes)
    ledger.refresh()
    third = ledger.rows("marts.cash_flow", case, "year").row(3, named=True)
    # Of 142.5 MWh discharged, 100 were only moved into the peak; 2.5 years fade 2.5 %.
    assert third["export_mwh"] == approx(1500 - 0.025 * 42.5)
    assert third["penalty_eur"] == approx(700 + 1000 * 1.1**2)


def test_each_rule_of_the_financing_has_its_step_in_the_bridge(ledger):
    """A step is the difference between two studies, with and without its rule."""
    rules = {
        "construction_interest": {"finance.construction_months": 12},
        "tax": {"finance.tax_rate": 0.3},
        "declining_balance": {"finance.depreciation_rate": 0.4},
        "debt_sizing": {"finance.debt_sizing": "cover"},
    }
    changes = {
        "finance.tax_rate": 0,
        "finance.min_dscr": 1.6,
        "battery.augmentation": True,
        "battery.end_of_life_capacity": 0.8,
    }
    cases = [ledger.add([year()], changes)]
    cases += [ledger.add([year()], changes := changes | rule) for rule in rules.values()]
    ledger.bid(cases[-1:], 70.0, dates(1), changes)
    prices = ledger.database.frame(
        "FROM intermediate.financings WHERE valuation = 'simulated' ORDER BY case_id"
    )["earning_eur_per_mwh"]
    bridge = mart(ledger, "bridge", "step", "eur_per_mwh")
    assert [bridge[rule] for rule in rules] == approx(np.diff(prices), abs=1e-4)
    assert bridge["declining_balance"] < 0 < bridge["debt_sizing"] and "dscr" not in bridge
    # Two lives of 150,000 € lose a fifth each: 3,000 € in years 1 to 19, on 1,470 MWh a year.
    assert bridge["augmentation"] == approx(npf.pv(0.05, 19, -3000) * CRF / 1470)
    assert sum(bridge.values()) == approx(2 * 70)
    funds = mart(ledger, "funding", "item", "amount_eur")
    assert funds["construction_interest"] == approx(850_000 * 0.055 / 2)
    assert funds["debt"] + funds["equity"] == approx(850_000 * (1 + 0.055 / 2))


def test_the_returns_at_prices_around_the_bid_are_those_worked_out_by_hand(ledger):
    changes = {"finance.tax_rate": 0, "finance.debt_years": 20, "battery.cycle_life": 10_000}
    ledger.bid([ledger.add([year()], changes)], 60.0, dates(1), changes)
    rows = ledger.database.frame("FROM marts.bid_prices")
    prices = np.array([51, 54, 57, 58.5, 60, 61.5, 63, 66])
    earnings, service = 1470 * prices + 20_000 - 8500, -npf.pmt(0.055, 20, 637_500)
    assert rows["price_eur_per_mwh"].to_list() == approx(prices)
    assert rows["min_dscr"].to_list() == approx(earnings / service)
    equity = [npf.irr([-212_500] + [each - service] * 20) for each in earnings]
    assert rows["equity_irr"].to_list() == approx(equity)
    assert rows["irr"].to_list() == approx([npf.irr([-850_000] + [each] * 20) for each in earnings])
