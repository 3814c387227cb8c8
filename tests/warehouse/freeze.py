"""Writes the present format's warehouse into `released/`: `python -m tests.warehouse.freeze`.

The made-up hybrid is sized, varied, nominated, revised, settled and invoiced, so as to fill every
stored table.
"""

import lzma
import tempfile
from datetime import datetime
from pathlib import Path
from unittest.mock import patch

import polars as pl

import capfirm
from capfirm.warehouse.schema import migrations
from tests.plant import write_study
from tests.wind_farm import WIND, hybrid_measurements

SECTIONS = {
    "currency": {"code": "INR", "per_eur": 100},
    "wind": WIND | {"forecast": {"power": "wind_forecast"}},
    "weather": {"wind_speed": "speed", "wind_height_m": 100},
    "market": {"path": "data.csv", "price": "price", "unit": "INR/MWh", "capture": 0.5},
    "tender": {
        "preset": "seci-assured-peak-2026",
        "revision_times": ["12:00"],
        "revision_lead_minutes": 45,
    },
    "battery": {"duration_h": 4, "end_of_life_capacity": 0.8, "soc_initial": "auto"},
    "economics": {
        "battery_capex_inr_per_kwh": 7000,
        "battery_capex_inr_per_kw": 18000,
        "yield_uncertainty": 0.05,
    },
    "finance": {"debt_sizing": "cover", "construction_months": 12, "depreciation_rate": 0.4},
    "dispatch": {"planners": ["stochastic"], "controllers": ["rolling"]},
    "grid": {"battery_ratios": [4, 5]},
    "bid": {"search": True},
    "operation": {
        "battery_ratio": 4,
        "price_inr_per_mwh": 6000,
        "meter": {"path": "data.csv", "power": "power", "unit": "kW"},
    },
}


def fill(folder):
    price = 3000 + 100 * pl.col("time").dt.hour().cast(int)
    data = hybrid_measurements(days=8).with_columns(price=price)
    study, warehouse = write_study(folder, data, **SECTIONS), folder / "plant.duckdb"
    capfirm.sensitivity(study, vary={"finance.tax_rate": [0.3]}, warehouse=warehouse, workers=1)
    for now, revise in (("2021-06-06T08:00+02:00", False), ("2021-06-07T12:00+02:00", True)):
        with patch("capfirm.operation.deadlines.now", return_value=datetime.fromisoformat(now)):
            capfirm.nominate(study, "2021-06-07", revise=revise, warehouse=warehouse)
    capfirm.settle(study, warehouse=warehouse)
    return warehouse


if __name__ == "__main__":
    frozen = Path(__file__).with_name("released") / f"{migrations()[-1].name}.duckdb.xz"
    with tempfile.TemporaryDirectory() as folder:
        packed = lzma.compress(fill(Path(folder)).read_bytes())
    with frozen.open("xb") as file:  # a released one is never remade
        file.write(packed)
