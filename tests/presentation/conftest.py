import io
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pytest

from capfirm.api.report import report
from capfirm.cli import main
from capfirm.warehouse.writer import writing
from tests.plant import measurements, run_study, write_study

NAME = """O'Hara "east" </script><script>window.ran = 1</script> <!-- {{ 7*7 }} {% raw %} é"""
FILE = 'a\'b {{ 6*7 }} <img src=x onerror="window.ran=1">&amp;.csv'
# Made-up changes of the break-even price: both ways, one way, none, and no price that pays.
TRIALS = [
    ("economics.battery_capex_eur_per_kwh", "300.0", "200.0", -9.0),
    ("economics.battery_capex_eur_per_kwh", "300.0", "400.0", 9.0),
    ("tender.deadband", "0.05", "0.01", 21.0),
    ("tender.deadband", "0.05", "0.03", 4.0),
    ("tender.ramp", "0.075", "0.15", 0.0),
    ("tender.penalty_factor", "1.0", "0.5", -0.5),
    ("tender.penalty_factor", "1.0", "100.0", None),
]


class Reported(NamedTuple):
    name: str
    file: str
    warehouse: Path
    page: Path
    charts: Path


@pytest.fixture(scope="session")
def reported(built_once):
    """An unfinanced study with every section, awkward names and both of a year's clock changes."""
    folder = built_once("reported", _report)
    return Reported(NAME, FILE, folder / "w.duckdb", folder / "page.html", folder / "charts")


def _report(folder):
    data = pl.concat([measurements("2021-03-17", 14), measurements("2021-10-20", 14, seed=1)])
    data.write_csv(folder / FILE)
    study = write_study(
        folder,
        name=NAME,
        pv={"path": FILE},
        weather={"path": FILE},
        forecast={"scenarios": 10},
        dispatch={"planners": ["perfect", "stochastic"]},
        grid={"battery_ratios": [0.5, 1], "prices_eur_per_mwh": [20, 100, 400]},
    )
    warehouse, charts = folder / "w.duckdb", folder / "charts"
    run_study(study, warehouse)
    with writing(warehouse) as database:
        columns = ("setting", "base_value", "value", "break_even_change_eur_per_mwh")
        trials = [dict(zip(columns, trial, strict=True)) for trial in TRIALS]
        database.replace("marts.sensitivity", NAME, trials)
    page = folder / "page.html"
    assert report(page, charts=charts, warehouse=warehouse) == page


@pytest.fixture(scope="session")
def financed(built_once):
    """The warehouse of one case under SECI's rules, in rupees, with every kind of cost."""
    return built_once("financed", _finance) / "w.duckdb"


def _finance(folder):
    study = write_study(
        folder,
        name='=HYPERLINK("http://example.invalid") & {=1+1}',
        pv={"from_weather": True, "path": None, "power": None, "unit": None},
        currency={"code": "INR", "per_eur": 100},
        tender={"preset": "seci-solar-storage-2025", "capacity_weight": 0.55},
        battery={"duration_h": 4, "calendar_life_years": 12, "end_of_life_capacity": 0.8},
        economics={
            "pv_capex_inr_per_kw": 35_000,
            "battery_capex_inr_per_kwh": 9_000,
            "battery_capex_inr_per_kw": 4_000,
            "grid_capex_inr_per_kw": 3_000,
            "fixed_capex_inr": 2_000_000,
            "fixed_opex_inr": 300_000,
            "availability": 0.98,
            "pv_degradation": 0.005,
            "price_indexation": 0.01,
            "opex_indexation": 0.04,
            "battery_price_decline": 0.02,
            "residual_value_share": 0.5,
            "lifetime_years": 25,
            "placeholders": True,
        },
        finance={"equity_irr": 0.14, "interest_rate": 0.09, "depreciation_years": 8},
        forecast={"scenarios": 1},
        dispatch={"planners": ["point"]},
        grid={"battery_ratios": [2.5], "prices_eur_per_mwh": [30]},
    )
    run_study(study, folder / "w.duckdb")


@pytest.fixture(scope="session")
def contracted(tmp_path_factory):
    """A wind farm of 100 MW that gives nothing until 06:00, and then 80 MW, on every day.

    50 MW are due at all hours, the buyer takes 60 MW, and the surplus earns 40 €/MWh. In a year:
    the buyer takes 60 × 18 × 365 = 394,200 MWh; 50 × 6 × 365 = 109,500 MWh are short, at 1.5 times
    the price; the market pays 20 × 18 × 365 × 40 = 5,256,000 €; the plant costs 10,500,000 €.
    So the price is 5,244,000 / (394,200 − 164,250) = 22.81, and without the market 45.66 €/MWh.
    """
    folder = tmp_path_factory.mktemp("contracted")
    wind_kw = pl.when(pl.col("time").dt.hour() < 6).then(0).otherwise(800)
    data = measurements(step_minutes=60).with_columns(wind=wind_kw)
    sections = {
        "site": {"timezone": "UTC", "capacity_kw": 100_000},
        "pv": None,
        "weather": None,
        "wind": {"path": "data.csv", "power": "wind", "unit": "kW", "capacity_kw": 1000},
        "tender": {
            "preset": "cerc-dsm-2024-wind",
            "period_minutes": 60,
            "supply": [{"due": 0.5, "offtake": 0.6, "shortfall_multiple": 1.5}],
        },
        "market": {"prices_eur_per_mwh": [40] * 24},
        "economics": {
            "wind_capex_eur_per_kw": 2000,
            "battery_capex_eur_per_kwh": 100,
            "wind_opex_share": 0,
            "battery_opex_share": 0,
            "discount_rate": 0,
        },
        "dispatch": {"planners": ["perfect"], "wear_cost_eur_per_mwh": 1},
        "grid": {"battery_ratios": [1], "prices_eur_per_mwh": [50]},
    }
    run_study(write_study(folder, data, **sections), folder / "w.duckdb")
    return folder / "w.duckdb"


@pytest.fixture(scope="session")
def hybrid(tmp_path_factory):
    """2 MW of PV and 0.5 MW of wind without a battery, under a supply contract, in rupees."""
    folder = tmp_path_factory.mktemp("hybrid")
    hour = pl.col("time").dt.hour().cast(int)
    data = measurements(step_minutes=60).with_columns(wind=200 + 10 * hour)
    study = write_study(
        folder,
        data,
        site={"timezone": "UTC", "pv_oversizing": 2, "wind_oversizing": 0.5},
        wind={"path": "data.csv", "power": "wind", "unit": "kW"},
        currency={"code": "INR", "per_eur": 100},
        tender={"preset": "seci-round-the-clock-2026", "period_minutes": 60, "purchase_max": 0}
        | {"supply": [{"hours": "peak", "due": 0.3, "shortfall_multiple": 1.5}]},
        finance={"equity_irr": 0.14},
        dispatch={"planners": ["stochastic"]},
        grid={"battery_ratios": [0], "prices_eur_per_mwh": [50]},
    )
    run_study(study, folder / "w.duckdb")
    return folder / "w.duckdb"


@pytest.fixture(scope="session")
def financed_page(financed):
    """Its report, as the command writes it into a new folder."""
    page = financed.parent / "new" / "page.html"
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["report", "--warehouse", str(financed), "--out", str(page)]) == 0
    assert printed.getvalue() == f"{page}\n"
    return page
