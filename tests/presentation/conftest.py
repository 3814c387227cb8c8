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
def reported(tmp_path_factory):
    """An unfinanced study with every section, awkward names and both of a year's clock changes."""
    folder = tmp_path_factory.mktemp("reported")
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
    page = report(folder / "page.html", charts=charts, warehouse=warehouse)
    return Reported(NAME, FILE, warehouse, page, charts)


@pytest.fixture(scope="session")
def financed(tmp_path_factory):
    """The warehouse of one case under SECI's rules, in rupees, with every kind of cost."""
    folder = tmp_path_factory.mktemp("financed")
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
    return folder / "w.duckdb"


@pytest.fixture(scope="session")
def financed_page(financed):
    """Its report, as the command writes it into a new folder."""
    page = financed.parent / "new" / "page.html"
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["report", "--warehouse", str(financed), "--out", str(page)]) == 0
    assert printed.getvalue() == f"{page}\n"
    return page
