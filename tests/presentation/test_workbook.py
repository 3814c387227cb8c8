"""The workbook against SAM's figures, the warehouse, LibreOffice and hand calculation."""

import json
from pathlib import Path

import numpy as np
import numpy_financial as npf
import openpyxl
import pytest
from pytest import approx

import capfirm
from capfirm.cli import main
from capfirm.presentation.workbook.formulas import Calculation
from capfirm.presentation.workbook.model import LINES
from capfirm.settings.economics import Finance
from capfirm.warehouse.writer import writing
from tests.plant import table
from tests.presentation.libreoffice import named, recalculate

CASES = json.loads((Path(__file__).parents[1] / "reference/finance_cases.json").read_text())
EDITS = {
    "unchanged": {},
    "higher price": {"price": 5.5},
    "sculpted": {"repayment": "sculpted", "tax_losses": "refund", "interest_rate": 0.12},
}


def cells(book):
    rows = (row for sheet in book for row in sheet.iter_rows())
    return {(cell.parent.title, cell.coordinate): cell for row in rows for cell in row}


@pytest.fixture(scope="module")
def written(financed, tmp_path_factory):
    return capfirm.workbook(tmp_path_factory.mktemp("model") / "bid.xlsx", warehouse=financed)


@pytest.fixture(scope="module")
def recalculated(written):
    return recalculate(written, EDITS)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_formulas_give_the_reference_cases(case):
    years = list(range(len(case["earnings_eur"]) + 1))
    defaults = Finance().model_dump(exclude={"equity_irr"}) | {"depreciation_rate": 0}
    given = (
        defaults
        | case["finance"]
        | {
            "year": years,
            "investment": case["capex_eur"],
            "earnings": [0, *case["earnings_eur"]],
            "ebitda": [0, *case["earnings_eur"]],
            "replacement": [case["replacements_eur"].get(str(year), 0) for year in years],
            "has_reserve": "yes",
            "target_irr": 0.1,
        }
    )
    model = Calculation(LINES, given)
    assert model.row("equity_cash_flow") == approx(case["equity_cash_flow_eur"], abs=0.05)
    assert model.row("tax")[1:] == approx(case["tax_eur"], abs=0.05)
    assert [cover for cover in model.row("dscr") if cover != ""] == approx(case["dscr"], abs=1e-4)
    assert model.value("equity_irr") == approx(case["equity_irr"], abs=1e-6)
    assert (model.value("is_balanced"), model.value("is_repaid")) == ("yes", "yes")


def test_of_several_rates_the_irr_is_the_highest_whatever_the_target():
    # -100 + 500 x - 770 x² + 357 x³ is zero at rates of -13.2 %, 67.3 % and 145.9 %.
    flows = [-100, 500, -770, 357]
    given = {"year": [0, 1, 2, 3], "equity_cash_flow": flows, "equity": 100, "investment": 100}
    model = Calculation(LINES, given | {"target_irr": 0.1})
    assert model.value("equity_irr") == approx(max(np.roots(flows)) - 1)


def test_the_irr_reads_small_numbers_and_the_check_does_not_rest_on_it():
    """Excel's IRR can give #NUM! on whole rupees, here 30,000 crore that earn 12 %."""
    flows = [-3e11, 3.36e11]
    given = {"year": [0, 1], "equity_cash_flow": flows, "equity": 3e11, "investment": 3e11}
    assert "IRR(equity_scaled[:]" in LINES["equity_irr"].formula
    assert Calculation(LINES, given).row("equity_scaled") == approx([-1, 1.12])
    failed = given | {"equity_irr": "none"}
    checks = [Calculation(LINES, failed | {"target_irr": rate}) for rate in (0.12, 0.121)]
    assert [model.value("meets_target") for model in checks] == ["yes", "NO"]


@pytest.mark.system
def test_libreoffice_recalculates_the_warehouses_answer(recalculated, financed):
    bid, book = table(financed, "FROM marts.bid").row(0, named=True), recalculated["unchanged"]
    assert named(book, "equity_irr").value == approx(bid["bid_equity_irr"], abs=1e-6)
    assert named(book, "lowest_dscr").value == approx(bid["bid_min_dscr"], abs=1e-6)
    assert named(book, "project_npv").value == approx(100 * bid["bid_npv_eur"], abs=1)
    assert named(book, "price").value == approx(bid["break_even_eur_per_mwh"] / 10)
    assert named(book, "battery_kwh").value == bid["battery_kwh"]
    assert {named(book, name).value for name in LINES if LINES[name].unit == "check"} == {"yes"}


@pytest.mark.system
def test_every_stored_value_is_what_libreoffice_finds(recalculated, written):
    stored = cells(openpyxl.load_workbook(written, data_only=True))
    found = cells(recalculated["unchanged"])
    formulas = [
        at for at, c in cells(openpyxl.load_workbook(written)).items() if c.data_type == "f"
    ]
    assert len(formulas) > 1500
    for at in formulas:
        value = found[at].value
        is_number = isinstance(value, int | float)
        assert stored[at].value == (approx(value, rel=1e-7, abs=1e-5) if is_number else value), at


@pytest.mark.system
def test_an_edited_price_gives_the_irr_that_is_worked_out_by_hand(recalculated, financed):
    """55 €/MWh; 75 % lent at 9 % over 15 years; 25 % tax; depreciation over 8 years."""
    flow = table(financed, "FROM marts.bid_cash_flow ORDER BY year")
    capex, replaced = flow["capex_eur"][0], flow["replacement_eur"].to_numpy()
    gained = (55 - flow["price_eur_per_mwh"]) * flow["paid_mwh"]
    earnings = (flow["cash_flow_eur"] + gained).to_numpy() + replaced
    deposits, depreciation, last = np.zeros(26), np.zeros(40), 0
    depreciation[1:9] = capex / 8
    for year in np.flatnonzero(replaced):
        deposits[last + 1 : year + 1], last = replaced[year] / (year - last), year
        depreciation[year : year + 8] += replaced[year] / 8
    debt, losses, cash = 0.75 * capex, 0, [-0.25 * capex]
    annuity = debt * 0.09 / (1 - 1.09**-15)
    for year in range(1, 26):
        interest, service = (0.09 * debt, annuity) if year <= 15 else (0, 0)
        debt -= service - interest
        taxable = earnings[year] - interest - depreciation[year] - losses
        losses = max(-taxable, 0)
        cash.append(earnings[year] - deposits[year] - service - 0.25 * max(taxable, 0))

    book = recalculated["higher price"]
    assert last > 0 and abs(npf.irr(cash) - 0.14) > 0.01
    assert named(book, "equity_irr").value == approx(npf.irr(cash), abs=1e-6)
    assert named(book, "is_as_advised").value == "edited"


@pytest.mark.system
def test_a_loan_that_is_switched_to_sculpted_has_the_least_cover_every_year(recalculated):
    book = recalculated["sculpted"]
    assert [named(book, name).value for name in ("lowest_dscr", "average_dscr")] == approx(
        [1.25] * 2
    )
    assert named(book, "gearing").value < 0.75
    assert (named(book, "is_repaid").value, named(book, "is_balanced").value) == ("yes", "yes")


def test_the_studys_name_stays_text(written):
    holders = [
        c for c in cells(openpyxl.load_workbook(written)).values() if "HYPER" in str(c.value)
    ]
    assert {cell.data_type for cell in holders} == {"s"}


def test_without_finance_the_equity_is_the_project(sized, tmp_path, capsys):
    out = tmp_path / "model.xlsx"
    assert main(["workbook", "--warehouse", str(sized[1]), "--out", str(out)]) == 0
    assert capsys.readouterr().out == f"{out}\n"
    book = openpyxl.load_workbook(out, data_only=True)
    [irr] = table(sized[1], "SELECT bid_irr FROM marts.bid WHERE is_recommended").row(0)
    assert [named(book, name).value for name in ("equity_irr", "project_irr")] == approx([irr, irr])
    assert (named(book, "debt").value, named(book, "is_as_advised").value) == (0, "yes")


def test_what_cannot_be_modelled_writes_nothing(warehouse):
    with pytest.raises(capfirm.InputError, match=r"ends in \.xlsx"):
        capfirm.workbook(warehouse, warehouse=warehouse)
    with writing(warehouse) as database:
        database.execute("UPDATE marts.bid SET break_even_eur_per_mwh = NULL")
    with pytest.raises(capfirm.InputError, match="No price pays"):
        capfirm.workbook(warehouse.with_suffix(".xlsx"), warehouse=warehouse)
    assert not warehouse.with_suffix(".xlsx").exists()


def test_the_p90_says_what_it_covers(reported, tmp_path):
    path = capfirm.workbook(tmp_path / "risk.xlsx", warehouse=reported.warehouse)
    book = openpyxl.load_workbook(path)
    rows = {row[0]: row[1:] for row in book["Risk"].iter_rows(values_only=True)}
    of_bid = "FROM marts.risk SEMI JOIN (FROM marts.bid WHERE is_recommended) USING (case_id)"
    assert rows["P90"][0] == approx(table(reported.warehouse, of_bid)["export_p90_mwh"].item())
    assert any("only the weather" in str(text) for text in rows)
    assert "Fulfilment" not in book.sheetnames
