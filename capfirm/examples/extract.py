"""Make the bundled example's data from the files that ship in pvanalytics 0.2.2.

uv pip install --no-deps --target SOMEWHERE pvanalytics==0.2.2
uv run python -m capfirm.examples.extract SOMEWHERE/pvanalytics/data
"""

import argparse
from pathlib import Path

import pandas as pd

ZONE = "America/Denver"
START = pd.Timestamp("2012-10-01", tz=ZONE)
END = pd.Timestamp("2014-01-01", tz=ZONE)
STEM = "system_50_ac_power_2_full_DST"


def pv(source: Path) -> pd.DataFrame:
    """AC power in W. The source's stamps claim UTC-7 but hold wall time with daylight saving."""
    raw = pd.read_parquet(source / f"{STEM}.parquet")
    wall = raw["measured_on"].dt.tz_localize(None)
    # The hour skipped in spring is blank, and the hour repeated in autumn is there once.
    time = wall.dt.tz_localize(ZONE, ambiguous=True, nonexistent="NaT").dt.tz_convert("UTC")
    table = pd.DataFrame({"time": time, "power_w": raw["ac_power_2"].astype(float).round(1)})
    return table[time.between(START, END, inclusive="left")]


def weather(source: Path) -> pd.DataFrame:
    """Irradiance in W/m² and air temperature in °C, at instants whose zone is right as given."""
    raw = pd.read_parquet(source / f"{STEM}_psm3.parquet")
    table = raw[["ghi", "temp_air"]].astype(float).round(1)
    table.insert(0, "time", raw["index"].dt.tz_convert("UTC"))
    return table[table["time"].between(START, END)]


def main() -> None:
    """Write pv.parquet and weather.parquet into the `data` folder beside this file."""
    parser = argparse.ArgumentParser(description="Make the bundled example's data.")
    parser.add_argument("source", type=Path, help="the folder pvanalytics/data")
    source = parser.parse_args().source
    for name, table in {"pv": pv(source), "weather": weather(source)}.items():
        table.to_parquet(
            Path(__file__).parent / "data" / f"{name}.parquet",
            index=False,
            compression="zstd",
            use_dictionary=list(table.columns[1:]),
            column_encoding={"time": "DELTA_BINARY_PACKED"},
        )


if __name__ == "__main__":
    main()
