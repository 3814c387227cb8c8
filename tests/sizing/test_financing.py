import json
from pathlib import Path

import numpy as np
import numpy_financial as npf
import pytest
from pytest import approx
from scipy.optimize import brentq

from tests.sizing.ledger import year

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/finance_cases.json").read_text())


def financed(**keys):
    return {f"finance.{key}": value for key, value in keys.items()}


def plant_of(reference):
    """Its earnings are a revenue that loses 0.5 % a year, less costs that gain 2 %."""
    first, second = reference["earnings_eur"][:2]
    opex = (0.995 * first - second) / 0.025
    [(life, cells)] = reference["replacements_eur"].items() or [(100, 0)]
    changes = financed(**reference["finance"]) | {
        "economics.lifetime_years": len(reference["earnings_eur"]),
        "economics.pv_capex_eur_per_kw": 0,
        "economics.battery_capex_eur_per_kwh": cells / 500,
        "economics.fixed_capex_eur": reference["capex_eur"] - cells,
        "economics.battery_opex_share": 0,
        "economics.fixed_opex_eur": opex,
        "economics.pv_degradation": 0.005,
        "economics.opex_indexation": 0.02,
        "battery.calendar_life_years": int(life),
    }
    return [year((first + opex) / 100, peak=0, drawn=0, bought=0, penalised=0)], changes


def test_the_statements_are_those_of_sam(ledger):
    cases = [ledger.add(*plant_of(reference)) for reference in REFERENCE]
    ledger.refresh()
    assert len(cases) == 13
    for case, reference in zip(cases, REFERENCE, strict=True):
        flows, name = ledger.rows("marts.cash_flow", case, "year"), reference["name"]
        equity = flows["equity_cash_flow_eur"].to_list()
        assert equity == approx(reference["equity_cash_flow_eur"], abs=0.05), name
        assert flows["tax_eur"].to_list() == approx([0, *reference["tax_eur"]], abs=0.05), name
        assert flows["dscr"].drop_nulls().to_list() == approx(reference["dscr"], abs=1e-4), name
        returns = ledger.row("marts.returns", case)
        assert returns["debt_eur"] == approx(reference["debt_eur"], abs=0.05), name
        assert returns["equity_irr"] == approx(reference["equity_irr"], abs=1e-6), name
        assert returns["min_dscr"] == approx(min(reference["dscr"], default=None), abs=1e-4), name


def random_study(random):
    years = int(random.integers(5, 35))
    return financed(
        equity_irr=random.uniform(0, 0.25),
        debt_share=random.uniform(0, 0.95),
        interest_rate=random.choice([0, random.uniform(0, 0.2)], p=[0.1, 0.9]),
        debt_years=int(random.integers(1, years + 1)),
        repayment=str(random.choice(["annuity", "sculpted"])),
        min_dscr=random.uniform(1, 1.8),
        tax_rate=random.uniform(0, 0.6),
        depreciation_years=int(random.integers(1, 40)),
        tax_losses=str(random.choice(["carry-forward", "refund"])),
        debt_sizing=str(random.choice(["share", "cover"], p=[0.6, 0.4])),
        construction_months=random.choice([0, random.uniform(0, 36)]),
        depreciation_rate=[None, None, random.uniform(0.05, 0.9), 1][random.integers(4)],
    ) | {
        "battery.augmentation": bool(random.integers(2)),
        "economics.lifetime_years": years,
        "economics.battery_capex_eur_per_kw": random.uniform(1, 300),
        "economics.grid_capex_eur_per_kw": random.uniform(1, 200),
        "economics.fixed_capex_eur": random.uniform(1, 2e5),
        "economics.fixed_opex_eur": random.uniform(1, 2e4),
        "economics.availability": random.uniform(0.9, 1),
        "economics.replacements": str(random.choice(["when-due", "upfront"], p=[0.8, 0.2])),
        "economics.battery_price_decline": random.uniform(0, 0.05),
        "economics.residual_value_share": random.uniform(),
        "economics.pv_degradation": random.uniform(0, 0.02),
        "economics.price_indexation": random.uniform(-0.02, 0.04),
        "economics.opex_indexation": random.uniform(0, 0.04),
        "battery.cycle_life": random.uniform(800, 8000),
        "battery.end_of_life_capacity": random.uniform(0.6, 1),
    }


def by_the_rules(flows, changes, rise=0.0):
    """The equity's cash flow and the DSCRs, year after year, with the price `rise` higher."""
    terms = {key.removeprefix("finance."): value for key, value in changes.items()}
    rate, term, life = terms["interest_rate"], terms["debt_years"], terms["depreciation_years"]
    earnings = (flows["earnings_eur"] + rise * flows["paid_mwh"]).to_numpy()
    replacements = flows["replacement_eur"].to_numpy()
    investment = flows["capex_eur"][0] + replacements[0]
    investment *= 1 + rate * terms["construction_months"] / 24
    deposits, depreciation = np.zeros((2, len(flows)))
    depreciation[1 : 1 + life] += investment / life
    last = 0
    for due in np.flatnonzero(replacements[1:]) + 1:
        deposits[last + 1 : due + 1], last = replacements[due] / (due - last), due
        depreciation[due : due + life] += replacements[due] / life
    if declining := terms["depreciation_rate"]:
        left = investment
        for each in range(1, len(flows)):
            depreciation[each] = declining * (left + replacements[each])
            left += replacements[each] - depreciation[each]
    cash, service, debt = (
        earnings - deposits,
        np.zeros(len(flows)),
        terms["debt_share"] * investment,
    )
    if terms["repayment"] == "annuity":
        if terms["debt_sizing"] == "cover":
            debt = min(
                debt,
                npf.npv(rate, [0] + [max(cash[1 : term + 1].min(), 0)] * term) / terms["min_dscr"],
            )
        service[1 : term + 1] = -npf.pmt(rate, term, debt)
    else:
        service[1 : term + 1] = cash[1 : term + 1].clip(0) / terms["min_dscr"]
        bearable = npf.npv(rate, service)
        service *= debt / max(bearable, debt)
        debt = min(debt, bearable)
    equity, losses = [debt - investment], 0
    for each in range(1, len(flows)):
        profit = earnings[each] - rate * debt - depreciation[each] - losses
        debt += rate * debt - service[each]
        if terms["tax_losses"] == "carry-forward":
            profit, losses = max(profit, 0), max(-profit, 0)
        equity.append(cash[each] - service[each] - terms["tax_rate"] * profit)
    return equity, cash[service > 0] / service[service > 0]


def test_random_projects_balance_and_bid_the_lowest_price_that_meets_both_targets(ledger):
    random = np.random.default_rng(0)
    studies = {}
    for _ in range(80):
        changes, price = random_study(random), float(np.exp(random.uniform(1, 6.5)))
        studies[ledger.add([year(price=price)], changes, price=price)] = changes, price
    ledger.refresh()
    years, margins = ledger.by_case("intermediate.reported_years"), ledger.margins()
    returns, bindings = ledger.by_case("marts.returns"), []
    for case, (changes, price) in studies.items():
        flows, margin = years[case].sort("year"), margins[case]
        debt, equity = returns[case]["debt_eur"].item(), flows["equity_cash_flow_eur"]
        assert equity.to_list() == approx(by_the_rules(flows, changes)[0], abs=1e-3)
        assert flows["principal_eur"].sum() == approx(debt, abs=1e-3)
        uses = flows.select("capex_eur", "replacement_eur", "construction_interest_eur").row(0)
        assert debt - equity[0] == approx(sum(uses))
        assert flows["reserve_eur"].sum() == approx(flows["replacement_eur"][1:].sum())

        def slack(rise, flows=flows, changes=changes):
            equity, dscrs = by_the_rules(flows, changes, rise)
            slacks = {"equity_irr": npf.npv(changes["finance.equity_irr"], equity)}
            if (changes["finance.repayment"], changes["finance.debt_sizing"]) == (
                "annuity",
                "share",
            ):
                slacks["min_dscr"] = dscrs.min() - changes["finance.min_dscr"]
            return slacks

        rise = brentq(lambda rise: min(slack(rise).values()), -price, 1e4)
        assert margin["break_even_eur_per_mwh"] == approx(price + rise, abs=1e-4)
        assert slack(rise - 0.01)[margin["binding"]] < 0
        assert (margin["margin_eur_per_mwh"] >= 0) == (min(slack(0).values()) >= 0)
        bindings.append(margin["binding"])
    assert min(bindings.count("equity_irr"), bindings.count("min_dscr")) >= 5


def test_without_debt_and_tax_the_equitys_irr_is_the_projects(ledger):
    random = np.random.default_rng(1)
    # With one battery: a reserve would move the equity's payments forward.
    plain = financed(debt_share=0, tax_rate=0, construction_months=0) | {
        "battery.cycle_life": 20_000
    }
    cases = [ledger.add([year()], random_study(random) | plain) for _ in range(8)]
    ledger.refresh()
    returns = ledger.by_case("marts.returns")
    for case in cases:
        assert returns[case]["irr"].item() > -0.5
        assert returns[case]["equity_irr"].item() == approx(returns[case]["irr"].item(), abs=1e-9)


def test_a_higher_cost_never_lowers_the_bid(ledger):
    random = np.random.default_rng(2)
    costlier = {
        "economics.pv_capex_eur_per_kw": 750,
        "economics.battery_capex_eur_per_kwh": 330,
        "economics.battery_capex_eur_per_kw": 330,
        "economics.grid_capex_eur_per_kw": 220,
        "economics.fixed_capex_eur": 2.2e5,
        "economics.fixed_opex_eur": 2.2e4,
        "economics.availability": 0.89,
    }
    pairs = []
    for _ in range(4):
        changes = random_study(random)
        base = ledger.add([year()], changes)
        pairs += [(base, ledger.add([year()], changes | {k: v})) for k, v in costlier.items()]
    prices = {case: row["break_even_eur_per_mwh"] for case, row in ledger.margins().items()}
    assert all(prices[costly] > prices[base] for base, costly in pairs)


def test_with_debt_sized_by_cover_less_of_a_cheap_loan_never_lowers_the_bid(ledger):
    random = np.random.default_rng(3)
    shares, projects = np.linspace(0, 0.95, 8), []
    for _ in range(6):
        terms = financed(debt_sizing="cover", repayment="annuity", equity_irr=0.14)
        changes = random_study(random) | terms | financed(interest_rate=random.uniform(0, 0.13))
        projects.append([ledger.add([year()], changes | financed(debt_share=s)) for s in shares])
    margins = ledger.margins()
    bids = np.array([[margins[c]["break_even_eur_per_mwh"] for c in each] for each in projects])
    assert (np.diff(bids) < 1e-6).all()
    assert (bids[:, 1] < bids[:, 0]).all() and (np.diff(bids)[:, -1] > -1e-6).any()
    assert {row["binding"] for row in margins.values()} == {"equity_irr"}


@pytest.mark.parametrize("repayment", ["annuity", "sculpted"])
def test_a_plant_that_sells_nothing_has_no_bid_and_a_negative_margin(ledger, repayment):
    case = ledger.add([year(export=0, peak=0, drawn=0)], financed(repayment=repayment))
    margin = ledger.margins()[case]
    assert (margin["break_even_eur_per_mwh"], margin["binding"]) == (None, "equity_irr")
    assert margin["margin_eur_per_mwh"] < 0


def test_the_grids_best_size_must_keep_the_cover_before_it_earns_most(ledger):
    # 2,500 kWh more earn 85,000 € a year on 750,000 €: above the equity's 4 %, but they
    # bring the DSCR from 158,500 / 63,511 down to 243,500 / 119,550.
    terms = financed(equity_irr=0.04, tax_rate=0) | {"battery.cycle_life": 10_000}
    for price, cover in ((100.0, 2.0), (100.01, 2.1)):
        changes = terms | {"finance.min_dscr": cover}
        ledger.add([year(price=price)], changes, price=price)
        ledger.add([year(peak=562.5, price=price)], changes, ratio=3.0, price=price)
    ledger.refresh()
    best = ledger.database.rows(
        "SELECT battery_ratio FROM marts.best_size ORDER BY price_eur_per_mwh"
    )
    assert best == [(3,), (0.5,)]
