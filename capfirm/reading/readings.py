"""Read a source's files into intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from capfirm.reading import declared, limits, units
from capfirm.reading.columns.extraction import Extract, Request, extract
from capfirm.reading.columns.spelling import infer_dates, infer_decimal
from capfirm.reading.distance import distance_km
from capfirm.reading.errors import NoRowsError
from capfirm.reading.series import prices, quantities, wind
from capfirm.reading.series.intervals import Intervals
from capfirm.reading.series.issues import by_issue, issue_times
from capfirm.reading.series.points import Points, to_points
from capfirm.reading.series.quantities import Memory
from capfirm.reading.series.registers import one_series, require_labels
from capfirm.reading.series.time_zones import require_period, wall_clock
from capfirm.settings.currency import Currency
from capfirm.settings.inputs import (
    Market,
    Metered,
    Output,
    OwnForecast,
    Source,
    Weather,
    listed,
)
from capfirm.settings.site import Site

INSTANT = pl.Datetime("us", "UTC")
_FAR_KM = 50
_EUROS = Currency()

# Under each quantity, the points of the files that hold it and the intervals made from them.
Parts = dict[str, tuple[list[Points], list[Intervals]]]


@dataclass(frozen=True)
class FileReadings:
    """What one file holds."""

    path: Path
    frame: pl.DataFrame
    """`quantity`, `interval_start`, `interval_end` (UTC) and `value`, the mean over the interval.

    Sorted by quantity and time, without overlaps. A blank is null, and a gap has no row. An
    archive of forecasts also has `issued_at`, and all this holds for each issue.
    """
    notes: tuple[str, ...]
    """Everything that was inferred or repaired."""
    memory: dict[str, str]
    """What the set showed as a whole. Pass it back when reading more files of the same source."""
    simulated: bool
    """Whether a model such as PVGIS or PVsyst made the values."""
    starts_assumed: bool = False
    """Whether the stamps were taken for the starts of intervals for want of any other sign."""
    opens_at_midnight: bool = False
    """Whether the earliest stamp is a midnight on the file's own clock."""


def needs_whole_set(source: Source, memory: dict[str, str] | None = None) -> bool:
    """Whether the files must be read together, because they may hold a running total.

    Without the `memory` of an earlier reading, any energy is taken to be one.
    """
    if isinstance(source, Market):
        return False
    declared = source.counter if isinstance(source, Metered) else source.accumulated
    if declared is not None:
        return declared
    if memory and "cumulative" in memory:
        return memory["cumulative"] == "true"
    if isinstance(source, Metered):
        return source.unit not in units.POWER
    return source.irradiance_unit in units.IRRADIATION or "ssrd" in str(source.irradiance).lower()


def read(
    paths: Sequence[Path],
    source: Source,
    site: Site,
    memory: Memory | None = None,
    section: str = "pv",
    currency: Currency = _EUROS,
) -> list[FileReadings]:
    """What each file holds. `memory` is that of files of the same source that were read earlier.

    `section` is the key of a `Metered` source in the study. `currency` is the study's, for prices.
    """
    memory = dict(memory or {})
    if isinstance(source, Metered):
        return _read_power(paths, source, site, memory, section)
    if isinstance(source, Market):
        return _read_prices(paths, source, site, memory, currency)
    return _read_weather(paths, source, site, memory)


def _read_power(
    paths: Sequence[Path], source: Metered, site: Site, memory: Memory, section: str
) -> list[FileReadings]:
    """The power in each file, as metered: not rescaled, and with any negative values.

    The quantity is named after the section, as in `wind_kw` or `pv_forecast_kw`. A meter at the
    grid connection is staged in place of PV, and so gives `pv_kw`.
    """
    issued = listed(source.issued) if isinstance(source, OwnForecast) else ()
    request = Request(source, site, section, {"power": listed(source.power)}, issued)
    files, points = _points(paths, request, memory)
    if not files:
        return _assemble(paths, files, {}, memory)
    power = quantities.power_kw(points["power"], source, request, memory)
    quantity = "pv_kw"
    if isinstance(source, Output):
        quantity = f"{section.replace('.', '_')}_kw"
        rating_kw = source.capacity_kw or site.capacity_kw
        quantities.refuse_negative(power, files[0].table, source, section, rating_kw)
        for file in files:
            if (rated_kw := declared.rating_kw(file.table)) and rated_kw != rating_kw:
                file.notes.append(
                    f"The file is for {rated_kw:g} kW. Give that as {section}.capacity_kw."
                )
    return _assemble(paths, files, {quantity: (points["power"], power)}, memory)


def _read_prices(
    paths: Sequence[Path], source: Market, site: Site, memory: Memory, currency: Currency
) -> list[FileReadings]:
    """The quantity `market_eur_per_mwh` in each file."""
    request = Request(source, site, "market", {"price": listed(source.price)})
    files, points = _points(paths, request, memory)
    parts: Parts = {}
    if files:
        in_euros = prices.eur_per_mwh(points["price"], source, request, memory, currency)
        parts["market_eur_per_mwh"] = points["price"], in_euros
    return _assemble(paths, files, parts, memory)


def _read_weather(
    paths: Sequence[Path], source: Weather, site: Site, memory: Memory
) -> list[FileReadings]:
    """Irradiance, temperature and wind. A file may hold only some of them."""
    names = {"irradiance": listed(source.irradiance), "temperature": listed(source.temperature)}
    named = {key: columns for key, columns in (names | wind.columns(source)).items() if columns}
    request = Request(source, site, "weather", named, listed(source.issued))
    files, points = _points(paths, request, memory)
    for key, columns in named.items():
        if points[key]:
            memory[f"has_{key}"] = "true"
        elif files and f"has_{key}" not in memory:
            raise files[0].table.absent(columns[0], f"weather.{key}")
    parts: Parts = {}
    for key, quantity, convert in (
        ("irradiance", "irradiance_w_m2", quantities.irradiance_w_m2),
        ("temperature", "temperature_c", quantities.temperature_c),
    ):
        if points.get(key):
            parts[quantity] = points[key], convert(points[key], source, request, memory)
    parts |= wind.speed_and_direction(points, source, request, memory)
    return _assemble(paths, files, parts, memory)


def _points(
    paths: Sequence[Path], request: Request, memory: dict[str, str]
) -> tuple[list[Extract], dict[str, list[Points]]]:
    """Each file, and under each key the points of the files that have its columns."""
    files, rows = [], 0
    for path in paths:
        try:
            files.append(extract(path, request))
        except NoRowsError:
            if not (files or memory) and path == paths[-1]:
                raise
            continue
        rows += len(files[-1].stamps.rows)
        limits.require(rows, limits.ROWS, "rows", f"{request.section}.path", "Load fewer files.")
    require_labels(files, request, memory)
    decimal = infer_decimal(files, memory)
    points: dict[str, list[Points]] = {key: [] for key in request.names}
    issues = [replace(file, stamps=file.issues) for file in files if file.issues]
    days = infer_dates([*files, *issues], request, memory)
    for number, file in enumerate(files):
        wall_us = wall_clock(file, days[number])
        issued_us = issue_times(file, days[len(files) + number], request) if issues else None
        series = issued_us
        if file.labels is not None:
            series = file.labels if issued_us is None else file.labels + issued_us
        for key, block in file.blocks.items():
            found = to_points(file, block, wall_us, request, decimal, series)
            parts = [found] if issued_us is None else by_issue(found, issued_us)
            points[key] += [one_series(part, request) for part in parts]
        _note_distance(file, request.site)
    edges = [part.utc_us[end] for parts in points.values() for part in parts for end in (0, -1)]
    require_period(min(edges, default=0), max(edges, default=0), f"{request.section}.path")
    return files, points


def _note_distance(file: Extract, site: Site) -> None:
    if place := declared.place(file.table):
        latitude, longitude = np.array(place, float)
        if (away_km := distance_km(latitude, longitude, site)) > _FAR_KM:
            file.notes.append(
                f"The file is for {latitude:.2f}, {longitude:.2f}, {away_km:.0f} km from the site."
            )


def _assemble(
    paths: Sequence[Path],
    files: list[Extract],
    parts: Parts,
    memory: dict[str, str],
) -> list[FileReadings]:
    """One result for each of `paths`, also for those without rows, which `files` lacks."""
    frames: dict[Path, list[pl.DataFrame]] = {path: [] for path in paths}
    for quantity, (points, intervals) in parts.items():
        whole, first = _frame(quantity, intervals), 0
        if points[0].issued_us is not None:
            lengths = [len(part.values) for part in intervals]
            issued_us = np.repeat([part.issued_us or 0 for part in points], lengths)
            whole = whole.with_columns(issued_at=pl.Series(issued_us).cast(INSTANT))
        for source, part in zip(points, intervals, strict=True):
            frames[source.file.table.path].append(whole.slice(first, len(part.values)))
            first += len(part.values)
    nothing = _frame("", [Intervals(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))])
    if any(file.issues for file in files):
        nothing = nothing.with_columns(issued_at=pl.lit(None, INSTANT))
    by_path = {file.table.path: file for file in files}
    return [
        FileReadings(
            path,
            pl.concat(frames[path]),
            tuple(dict.fromkeys(file.notes)),
            dict(memory),
            file.format.simulated,
            file.starts_assumed,
            file.opens_at_midnight,
        )
        if (file := by_path.get(path))
        else FileReadings(path, nothing, ("This file has no rows of data.",), dict(memory), False)
        for path in paths
    ]


def _frame(quantity: str, parts: list[Intervals]) -> pl.DataFrame:
    values = np.concatenate([part.values for part in parts])
    return pl.DataFrame(
        {
            "quantity": pl.Series([quantity]).new_from_index(0, len(values)),
            "interval_start": pl.Series(np.concatenate([p.start_us for p in parts])).cast(INSTANT),
            "interval_end": pl.Series(np.concatenate([p.end_us for p in parts])).cast(INSTANT),
            "value": pl.Series(values, nan_to_null=True),
        }
    )
