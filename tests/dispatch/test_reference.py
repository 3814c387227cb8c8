"""Answers that were computed independently of this package."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from capfirm.dispatch.simulate import oracle
from tests.dispatch.days import LIEGE_MW, liege, planned, rules_of, settled, storage_of

REFERENCE = Path(__file__).parents[1] / "reference"
DAYS = json.loads((REFERENCE / "day_cases.json").read_text())
TENDERS = json.loads((REFERENCE / "tender_cases.json").read_text())
SUPPLY = json.loads((REFERENCE / "supply_cases.json").read_text())["days"]
YEARS = list(csv.DictReader((REFERENCE / "liege_perfect.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    ("solver", "number"),
    [
        (solver, number)
        for solver in ("auto", "piqp", "highs")
        for number, day in enumerate(DAYS)
        if solver != "highs" or len(day["pv_kw"]) <= 5
    ],
)
def test_planned_profit_of_the_reference_days(solver, number):
    day = DAYS[number]
    rules, storage = rules_of(day["price_eur_per_mwh"]), storage_of(day["battery_ratio"])
    plan = planned(rules, storage, np.array([day["pv_kw"]]) / 1000, solver)
    assert plan.profit[0] == pytest.approx(day["expected_profit_eur"], rel=1e-4)
    assert plan.record.solver[0] == solver.replace("auto", "structured")


@pytest.mark.parametrize(
    ("solver", "case"),
    [
        pytest.param(
            solver,
            case,
            id=f"{case['name']} {case['day_case']}-{solver}",
            marks=[pytest.mark.system] if (solver, case["day_case"]) == ("highs", 12) else [],
        )
        for solver in ("auto", "piqp", "highs")
        for case in TENDERS
    ],
)
def test_planned_profit_under_the_reference_tenders(solver, case):
    rules = rules_of(case["price_eur_per_mwh"], **case["tender"])
    storage = storage_of(case["battery_ratio"], duration_h=case["duration_h"])
    plan = planned(rules, storage, np.array([DAYS[case["day_case"]]["pv_kw"]]) / 1000, solver)
    assert plan.profit[0] == pytest.approx(case["expected_profit_eur"], rel=1e-3)
    assert plan.record.solver[0] == solver.replace("auto", "structured")


@pytest.mark.parametrize(
    ("solver", "case"),
    [
        pytest.param(
            solver,
            case,
            id=f"{case['name']}-{solver}",
            marks=[pytest.mark.system] if solver == "highs" and case is not SUPPLY[0] else [],
        )
        for solver in ("auto", "piqp", "highs")
        for case in SUPPLY
    ],
)
def test_planned_profit_under_the_reference_supply_contracts(solver, case):
    market = case["market"] or {"prices_eur_per_mwh": [0] * 24, "capture": 1}
    surplus_price = market["capture"] * np.repeat(market["prices_eur_per_mwh"], 4)
    rules = rules_of(case["price_eur_per_mwh"], 96, case["month"], surplus_price, **case["tender"])
    storage = storage_of(
        case["battery_ratio"], duration_h=case["duration_h"], soc_initial=case["soc_initial"]
    )
    plan = planned(rules, storage, np.array([case["available_kw"]]) / 1000, solver)
    assert plan.profit[0] == pytest.approx(case["expected_profit_eur"], rel=1e-3)
    assert plan.record.solver[0] == solver.replace("auto", "structured")


@pytest.mark.parametrize(
    ("solver", "year"), [*(("auto", year) for year in YEARS), ("piqp", YEARS[1])]
)
def test_the_perfect_planner_on_liege(solver, year):
    pv, _ = liege()
    ratio = float(year["battery_ratio"])
    rules, storage = rules_of(float(year["price_eur_per_mwh"])), storage_of(ratio)
    engagement = planned(rules, storage, pv, solver).engagement
    control = oracle(rules, storage, engagement, pv, solver=solver)

    a_year = 365 / len(pv)
    profit_eur = settled(rules, storage, engagement, control).sum() * LIEGE_MW * a_year
    export_mwh = np.maximum(control.grid, 0).sum() / 4 * LIEGE_MW * a_year
    cycles = control.discharge.sum() / 4 / 0.95 / ratio * a_year * 20
    assert profit_eur == pytest.approx(float(year["annual_profit_eur"]), rel=5e-4)
    assert export_mwh == pytest.approx(float(year["export_mwh"]), rel=5e-3)
    assert cycles == pytest.approx(float(year["lifetime_cycles"]), rel=5e-3)
