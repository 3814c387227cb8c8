"""Read a source's files into intervals."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from capfirm.settings.inputs import Pv, Source, Weather
from capfirm.settings.site import Site


@dataclass(frozen=True)
class FileReadings:
    """What one file holds."""

    path: Path
    frame: pl.DataFrame
    notes: tuple[str, ...]
    memory: dict[str, str]
    simulated: bool


def needs_whole_set(source: Source, memory: dict[str, str] | None = None) -> bool:
    """Whether the files must be read together."""
    return bool(source.counter if isinstance(source, Pv) else source.accumulated)


def read_pv(
    paths: list[Path], source: Pv, site: Site, memory: dict[str, str] | None = None
) -> list[FileReadings]:
    """The PV output in each file."""
    scale = {"W": 1e-3, "kW": 1.0, "MW": 1e3}[str(source.unit)]
    return [_read(path, {"pv_kw": str(source.power)}, scale, source, site) for path in paths]


def read_weather(
    paths: list[Path], source: Weather, site: Site, memory: dict[str, str] | None = None
) -> list[FileReadings]:
    """The irradiance and temperature in each file."""
    names = {"irradiance_w_m2": str(source.irradiance), "temperature_c": str(source.temperature)}
    return [_read(path, names, 1.0, source, site) for path in paths]


def _read(
    path: Path, names: dict[str, str], scale: float, source: Source, site: Site
) -> FileReadings:
    if path.suffix == ".parquet":
        table = pl.read_parquet(path)
    else:
        separator = ";" if b";" in path.read_bytes()[:200] else ","
        table = pl.read_csv(path, separator=separator, infer_schema=False)
    time = table[str(source.time or table.columns[0])]
    if time.dtype == pl.String:
        aware = "+" in time[0]
        time = time.str.to_datetime(time_zone="UTC" if aware else None)
    if time.dtype.time_zone is None:  # type: ignore[attr-defined]
        time = time.dt.replace_time_zone(source.timezone or site.timezone)
    time = time.dt.convert_time_zone("UTC").dt.cast_time_unit("us")
    parts = []
    for quantity, name in names.items():
        if f"{name}_1" in table.columns:
            for slot in range(96):
                stamps = time + pl.select(pl.duration(minutes=15 * slot)).item()
                values = table[f"{name}_{slot + 1}"].cast(pl.Float64)
                parts.append(pl.DataFrame({"quantity": quantity, "t": stamps, "value": values}))
        elif name in table.columns:
            values = table[name].cast(pl.Float64) * scale
            parts.append(pl.DataFrame({"quantity": quantity, "t": time, "value": values}))
    rows = pl.concat(parts).sort("quantity", "t")
    step = rows["t"].unique().sort().diff().median()
    start = pl.col("t") - step if source.label == "end" else pl.col("t")
    frame = rows.select("quantity", interval_start=start, interval_end=start + step, value="value")
    return FileReadings(path, frame, (), {}, False)
