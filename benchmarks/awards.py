"""The prices that `capfirm init` and a run give, beside the prices of real auctions.

Each study is first run as `init` writes it. Where its price is more than 10 % from the award,
assumptions are then changed one after another, and the plant is sized again after each change.

python -m benchmarks.awards [AUCTION ...] [--as-written] [--keep FOLDER]
"""

import argparse
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import capfirm
from benchmarks.sites import SHARED_DATA, Sections, merged
from capfirm.core.tables import aligned
from capfirm.settings.load import load_study
from tests.plant import run_study, study_text, table


class Site(NamedTuple):
    meter: Path | None
    weather: Path
    settings: dict[str, Any]


class Auction(NamedTuple):
    site: Site
    tender: str
    award: float  # in €/MWh or ₹/kWh; docs/method/awards.md has the sources
    changes: dict[str, Sections]


REUNION = Site(
    SHARED_DATA / "reunion" / "Prod_ENERPOS_Sunzil.txt",
    SHARED_DATA / "reunion" / "*.nc",
    {
        "site.latitude": -21.33,
        "site.longitude": 55.48,
        "site.timezone": "Indian/Reunion",
        "site.capacity_kw": 1000,
        "pv.capacity_kw": 49.14,
    },
)
KUTCH = Site(
    None,
    SHARED_DATA / "kutch" / "input_ts_Indian_site_good_solar.csv",
    {
        "site.latitude": 23.542,
        "site.longitude": 68.542,
        "site.timezone": "Asia/Kolkata",
        "site.capacity_kw": 100_000,
        "generators": "both",
        "market.path": str(SHARED_DATA / "iex" / "FY24.xlsx"),
    },
)
# Ergplan's estimate of what the winners of 2026 pay for their capital.
CHEAP_CAPITAL: Sections = {"finance": {"equity_irr": 0.12, "interest_rate": 0.085}}
ISLAND: dict[str, Sections] = {"no peak option": {"tender": {"preset": "cre-zni-2019-no-peak"}}}
SOLAR_STORAGE: dict[str, Sections] = {
    "no upper limit on yearly energy": {"tender": {"yearly_max": None}},
    "12 % on equity, 8.5 % on debt": CHEAP_CAPITAL,
    # CTUIL's benchmark of 35,000 rupees a kW, if that is a kW of AC with 1.4 kW of panels.
    "PV at 25,000 a kW": {"economics": {"pv_capex_inr_per_kw": 25_000}},
    "trackers at no extra cost": {
        "site": {"tracking": "single-axis", "tilt_deg": None, "azimuth_deg": None}
    },
}
ASSURED_PEAK: dict[str, Sections] = {
    "12 % on equity, 8.5 % on debt": CHEAP_CAPITAL,
    "capture of 0.75": {"market": {"capture": 0.75}},
}
AUCTIONS = {
    "reunion": Auction(REUNION, "cre-zni-2019", 98.6, ISLAND),
    "solar-storage": Auction(KUTCH, "seci-solar-storage-2025", 2.86, SOLAR_STORAGE),
    "assured-peak": Auction(KUTCH, "seci-assured-peak-2026", 5.99, ASSURED_PEAK),
    "round-the-clock": Auction(KUTCH, "seci-round-the-clock-2026", 5.25, {}),
}


def studies(name: str, folder: Path, with_changes: bool) -> Iterator[tuple[str, Path]]:
    """The study as `init` writes it, and then a study for each further change."""
    (meter, weather, settings), tender, _, changes = AUCTIONS[name]
    path = folder / f"{name}.toml"
    capfirm.init(meter, weather, settings=settings, tender=tender, out=path, force=True)
    yield "as written", path
    sections = tomllib.loads(path.read_text("utf-8"))
    del sections["name"]
    for number, (label, change) in enumerate(changes.items() if with_changes else (), 1):
        sections, path = merged(sections, **change), folder / f"{name}-{number}.toml"
        path.write_text(study_text(path.stem, {}, sections), encoding="utf-8")
        yield f"and {label}", path


def measure(name: str, folder: Path, with_changes: bool) -> None:
    """Print each study's bid, and the bridge and the drivers of the study as written."""
    warehouse, award = folder / f"{name}.duckdb", AUCTIONS[name].award
    names, rows = ["Study", "Price", "Over the award, %", "PV", "Wind", "kWh per kW", "Hours"], []
    for label, path in studies(name, folder, with_changes):
        run_study(path, warehouse)
        in_price_unit = load_study(path).currency.in_price_unit
        [bid] = table(warehouse, "FROM marts.bid WHERE study = ?", path.stem).to_dicts()
        price = in_price_unit(bid["break_even_eur_per_mwh"])
        sizes = ("pv_oversizing", "wind_oversizing", "battery_ratio", "duration_h")
        rows.append([label, price, round(100 * (price / award - 1)), *map(bid.get, sizes)])
    print(f"\n{name}, awarded at {award:g}\n{aligned(names, rows)}")
    for mart, columns in {
        "bridge": "step, eur_per_mwh",
        "drivers": "driver, break_even_change_eur_per_mwh",
    }.items():
        query = f"SELECT {columns} FROM marts.{mart} WHERE study = ? ORDER BY position"
        amounts = table(warehouse, query, name).rows()
        listed = ", ".join(f"{what} {in_price_unit(amount):.2f}" for what, amount in amounts)
        print(f"{mart}: {listed}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("auctions", nargs="*", default=list(AUCTIONS), help=", ".join(AUCTIONS))
    parser.add_argument("--as-written", action="store_true", help="change no assumption")
    parser.add_argument("--keep", type=Path, help="a folder for the studies and their warehouses")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.auctions:
            measure(name, arguments.keep or Path(scratch), not arguments.as_written)


if __name__ == "__main__":
    main()
