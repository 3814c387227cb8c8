"""A hybrid under a supply contract, with every rule of the financing: LibreOffice against SQL."""

import openpyxl
import pytest
from pytest import approx

import capfirm
from capfirm.presentation.workbook.model import LINES
from capfirm.settings.load import load_study
from capfirm.sizing.pipeline import run_sizing
from capfirm.sizing.variations import variations_of
from tests.plant import table, write_study
from tests.presentation.libreoffice import named, recalculate
from tests.wind_farm import WIND, hybrid_measurements

TARGET_IRR = 0.14
# A study key, its cell and a new value for both. None of them changes the dispatch.
EDITS = [
    ("economics.wind_capex_inr_per_kw", "wind_capex_per_kw", 90_000),
    ("economics.wind_opex_share", "wind_opex_share", 0.05),
    ("economics.battery_price_decline", "battery_price_decline", 0.08),
    ("market.indexation", "market_indexation", -0.03),
    ("finance.debt_sizing", "debt_sizing", "share"),
    ("finance.construction_months", "construction_months", 30),
    ("finance.depreciation_rate", "depreciation_rate", 0.1),
]


@pytest.fixture(scope="module")
def hybrid(tmp_path_factory):
    """The warehouse, with the sensitivity to each of `EDITS`."""
    folder = tmp_path_factory.mktemp("hybrid")
    path = write_study(
        folder,
        hybrid_measurements(step_minutes=60),
        site={"pv_oversizing": 2, "wind_oversizing": 1.5},
        wind=WIND | {"forecast": {"power": "wind_forecast"}},
        currency={"code": "INR", "per_eur": 100},
        tender={
            "preset": "cerc-dsm-2024",
            "period_minutes": 60,
            "purchase_max": 0.02,
            "supply": [{"due": 0.5, "offtake": 0.7, "shortfall_multiple": 1.5, "allowance": 0.01}],
        },
        market={"prices_eur_per_mwh": [30] * 12 + [60] * 12, "capture": 0.5, "indexation": 0.02},
        battery={"augmentation": True, "end_of_life_capacity": 0.8, "calendar_life_years": 12},
        economics={
            "wind_capex_inr_per_kw": 65_000,
            "wind_degradation": 0.002,
            "yield_uncertainty": 0.05,
            "availability": 0.97,
            "price_indexation": 0.01,
        },
        finance={
            "equity_irr": TARGET_IRR,
            "min_dscr": 1.7,
            "debt_sizing": "cover",
            "construction_months": 18,
            "depreciation_rate": 0.4,
        },
        forecast={"scenarios": 1},
        dispatch={"planners": ["point"]},
        grid={"battery_ratios": [2]},
    )
    study = load_study(path)
    variations = variations_of(study, {key: [value] for key, _, value in EDITS}, resize=False)
    run_sizing(study, folder / "w.duckdb", variations=variations)
    return folder / "w.duckdb"


@pytest.fixture(scope="module")
def written(hybrid):
    return capfirm.workbook(hybrid.with_suffix(".xlsx"), warehouse=hybrid)


@pytest.mark.system
def test_libreoffice_agrees_with_the_warehouse_before_and_after_each_edit(hybrid, written):
    """An edit comes with the price at which, by the SQL, the equity then earns its target."""
    [bid] = table(hybrid, "FROM marts.bid").to_dicts()
    prices = dict(
        table(
            hybrid,
            "SELECT setting, earning_eur_per_mwh FROM results.variations "
            "JOIN intermediate.financings USING (study, case_id) WHERE valuation = 'simulated'",
        ).rows()
    )
    [no_market] = table(hybrid, "SELECT no_market_eur_per_mwh FROM marts.market_reliance").row(0)
    edits = {key: {cell: value, "price": prices[key] / 10} for key, cell, value in EDITS}
    edits["no market"] = {"market_share": 0, "price": no_market / 10}
    books = recalculate(written, edits | {"unchanged": {}})

    book = books.pop("unchanged")
    assert named(book, "equity_irr").value == approx(bid["bid_equity_irr"], abs=1e-6)
    assert named(book, "lowest_dscr").value == approx(1.7)
    assert named(book, "gearing").value < 0.75
    assert {named(book, name).value for name in LINES if LINES[name].unit == "check"} == {"yes"}
    for kind, book in books.items():
        assert abs(10 * edits[kind]["price"] - bid["break_even_eur_per_mwh"]) > 0.2, kind
        assert named(book, "equity_irr").value == approx(TARGET_IRR, abs=1e-6), kind
        assert named(book, "is_balanced").value == "yes", kind


def test_the_workbook_shows_contract_and_market_money_apart_and_the_shortfalls(hybrid, written):
    book = openpyxl.load_workbook(written, data_only=True)
    [year] = table(hybrid, "FROM marts.bid_supply").to_dicts()
    assert min(year["market_revenue_eur"], year["purchase_eur"], year["shortfall_eur"]) > 0
    assert named(book, "first_contract").value == approx(100 * year["contract_revenue_eur"])
    assert named(book, "first_market").value == approx(100 * year["market_revenue_eur"])
    assert named(book, "wind_cost").value == approx(1500 * 65_000)
    assert named(book, "is_as_advised").value == "yes"

    def rows(sheet):
        return {row[0]: row[1:] for row in book[sheet].iter_rows(values_only=True)}

    first_year = 4  # after the unit, the total, an empty column and year 0
    fined = rows("Operations")["of which for shortfalls"][first_year]
    assert fined == approx(100 * year["shortfall_eur"])
    months = rows("Fulfilment")
    assert months["Jun 2021"][:2] == (1, approx(30 * 24 * 0.5))
    assert all(0 < months[f"{hour:02}:00"][0] <= 1 for hour in range(24))
    periods = [values for time, values in rows("Hard week").items() if hasattr(time, "hour")]
    assert len(periods) == 24 * table(hybrid, "SELECT days FROM marts.sizing").item()
    assert all(short == approx(max(due - grid, 0)) for due, grid, short, *_ in periods)
