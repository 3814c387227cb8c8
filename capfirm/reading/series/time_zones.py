"""From a file's clock times to UTC, across daylight-saving changes."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from capfirm.core.arrays import Ints, Mask
from capfirm.core.errors import InputError
from capfirm.core.time_zones import SECOND_US, offsets_of_clock_times
from capfirm.reading import limits
from capfirm.reading.cells import EPOCH, TYPICAL_LEAP_YEAR, TYPICAL_YEAR
from capfirm.reading.columns.extraction import Extract, Request
from capfirm.reading.columns.stamps import DAY_US, seasonal_offsets_s
from capfirm.reading.declared import Zone, is_local, zone_in_name
from capfirm.settings.site import Site

_YEARS = (1950, 2100)


def show(instant_us: int) -> str:
    """An instant or a clock time, for a message."""
    instant = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(instant_us))
    return f"{instant:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def zone_name(zone: Zone) -> str:
    """'Europe/Paris', 'UTC' or 'UTC-7'."""
    return zone if isinstance(zone, str) else f"UTC{zone / 3600:+g}".removesuffix("+0")


def wall_clock(file: Extract, days: Ints) -> Ints:
    """Each row's clock time in microseconds since 1970, given the days of its distinct dates."""
    wall_us = days[file.stamps.date_index] * DAY_US + file.stamps.clock_us
    low, high = ((date(year, 1, 1) - EPOCH).days * DAY_US for year in _YEARS)
    if wall_us.min() < low or wall_us.max() > high:
        row = file.stamps.rows[np.argmax((wall_us < low) | (wall_us > high))]
        raise file.table.error(f"the year is not within {_YEARS[0]} to {_YEARS[1]}. Mend it.", row)
    if len(wall_us) <= 366 * 288 and np.ptp(wall_us) > 2 * 366 * DAY_US:
        wall_us = _typical_year(file, wall_us)
    return np.asarray(wall_us + round(file.format.shift_s * SECOND_US))


def _typical_year(file: Extract, wall_us: Ints) -> Ints:
    """Put twelve months that come from various years into one."""
    times = wall_us.astype("M8[us]")
    months = times.astype("M8[M]")
    distinct = np.unique(months).astype(np.int64)
    if sorted(distinct % 12) != list(range(12)) or len(np.unique(distinct // 12)) < 3:
        return wall_us
    leap_day = (months.astype(np.int64) % 12 == 1) & (times - months >= np.timedelta64(28, "D"))
    year = TYPICAL_LEAP_YEAR if leap_day.any() else TYPICAL_YEAR
    file.notes.append(
        f"The months come from different years, as in a typical year: all were dated {year}."
    )
    moved = (months.astype(np.int64) % 12 + (year - 1970) * 12).astype("M8[M]") + (times - months)
    return np.asarray(moved.astype("M8[us]").astype(np.int64))


def to_utc(
    file: Extract,
    wall_us: Ints,
    offset_s: np.ndarray,
    request: Request,
    ends: bool,
    series: np.ndarray | None,
) -> tuple[Ints, Mask]:
    """UTC of each clock time, and which of them the clock skips. `ends` says what stamps mark."""
    layout, section = request.layout, request.section
    naive = np.isnan(offset_s) | layout.ignore_offset
    if not naive.any():
        if layout.timezone:
            file.notes.append(
                f"The stamps carry a UTC offset, so {section}.timezone was not used. If the "
                f"offset is wrong, set {section}.ignore_offset = true."
            )
        return wall_us - offset_s.astype(np.int64) * SECOND_US, naive
    if not naive.all() and not layout.timezone:
        raise file.table.error(
            f"only some stamps carry a UTC offset. Give the others' zone as {section}.timezone.",
            file.stamps.rows[np.argmax(naive) % len(file.stamps.rows)],
        )
    zone = _zone(file, wall_us, request)
    utc_us, skipped = _localise(wall_us, zone, series)
    if ends and isinstance(zone, str):
        # An interval that ends as the clock changes may be stamped by the old clock or the new.
        by_old_clock, skipped_by_old = _localise(wall_us - 1, zone, series)
        if _faults(by_old_clock, skipped_by_old) < _faults(utc_us, skipped):
            utc_us, skipped = by_old_clock + 1, skipped_by_old
    elapsed_us = file.stamps.elapsed_us
    if elapsed_us is not None and len(elapsed_us) == len(wall_us):
        counted, counted_us = _counted_on(file, wall_us - elapsed_us, elapsed_us, zone, ends)
        utc_us, skipped = np.where(counted, counted_us, utc_us), skipped & ~counted
    if not naive.all():
        utc_us[~naive] = wall_us[~naive] - offset_s[~naive].astype(np.int64) * SECOND_US
    return utc_us, skipped & naive


def from_solar_time(file: Extract, solar_us: Ints, site: Site) -> Ints:
    """UTC of true solar times at the site, with Spencer's equation of time for each day."""
    from pvlib.solarposition import equation_of_time_spencer71

    days = solar_us.astype("M8[us]").astype("M8[D]")
    ahead_minutes = equation_of_time_spencer71((days - days.astype("M8[Y]")).astype(np.int64) + 1)
    ahead_s = np.round(60 * (ahead_minutes + 4 * site.longitude)).astype(np.int64)
    file.notes.append("The irradiance is in true solar time, and was moved to UTC for the site.")
    return np.asarray(solar_us - ahead_s * SECOND_US)


def _counted_on(
    file: Extract, midnight_us: Ints, elapsed_us: Ints, zone: Zone, ends: bool
) -> tuple[Mask, Ints]:
    """The rows of days numbered straight through a clock change, and every row's UTC if so read.

    Such a day's last number is its length: hour 23 or 25, or quarter 92 or 100.
    """
    midnights, day = np.unique(midnight_us, return_inverse=True)
    start_us, end_us = (_day_starts_us(midnights + later, zone) for later in (0, DAY_US))
    last_us = np.zeros_like(midnights)
    np.maximum.at(last_us, day, elapsed_us)
    counted = (ends & (last_us == end_us - start_us))[day]
    if (over := ~counted & (elapsed_us > DAY_US)).any():
        raise file.table.error(
            f"its hour or period lies past the end of that day in {zone_name(zone)}. Check the "
            "row, and the study's timezone and step_minutes.",
            file.stamps.rows[np.argmax(over)],
        )
    return counted, start_us[day] + elapsed_us


def _day_starts_us(midnights_us: Ints, zone: Zone) -> Ints:
    """UTC of these clock times. A midnight that is skipped is the instant of the change."""
    if not isinstance(zone, str):
        return midnights_us - zone * SECOND_US
    zero = datetime(1970, 1, 1, tzinfo=ZoneInfo(zone))
    seconds = [(zero + timedelta(microseconds=int(wall))).timestamp() for wall in midnights_us]
    return np.array(seconds, np.int64) * SECOND_US


def _faults(utc_us: Ints, skipped: Mask) -> int:
    return int(skipped.sum() + (np.diff(np.sort(utc_us[~skipped], kind="stable")) == 0).sum())


def _zone(file: Extract, wall_us: Ints, request: Request) -> Zone:
    """The zone of the file's naive stamps."""
    layout, section, known = request.layout, request.section, file.format
    if layout.ignore_offset:
        file.notes.append(f"Any zone in the file was ignored: its clock is that of {request.zone}.")
        return request.zone
    columns = [file.table.columns[at] for at in file.timing.positions]
    headings = (f"{column.name} {column.description}" for column in columns)
    local = any(map(is_local, columns))  # a column beside that of the file's own UTC
    of_file = None if local and known.stated_zone == 0 else known.stated_zone
    declared = [*map(zone_in_name, headings), of_file]
    stated = next((zone for zone in declared if zone is not None), None)
    if stated is not None:
        own = layout.timezone
        if own and (_localise(wall_us, own)[0] != _localise(wall_us, stated)[0]).any():
            raise file.table.error(
                f"{known.name} gives its times in {zone_name(stated)}, but {section}.timezone is "
                f"{own!r}. Remove that key, or set {section}.ignore_offset = true to enforce it."
            )
        file.notes.append(f"Times are in {zone_name(stated)}, as {known.name} states.")
        return stated
    if known.standard_time:
        zone = min(seasonal_offsets_s(request.zone).values())
        file.notes.append(f"Times are in {zone_name(zone)}: {known.name} has no daylight saving.")
        return zone
    if known.usual_zone is not None and not layout.timezone and not local:
        file.notes.append(f"Times are in {zone_name(known.usual_zone)}, as usual for {known.name}.")
        return known.usual_zone
    if not layout.timezone:
        file.notes.append(f"The stamps carry no zone and were read in the site's, {request.zone}.")
    return request.zone


def _localise(wall_us: Ints, zone: Zone, series: np.ndarray | None = None) -> tuple[Ints, Mask]:
    if isinstance(zone, int):
        return wall_us - zone * SECOND_US, np.zeros(len(wall_us), bool)
    summer_us, winter_us = offsets_of_clock_times(wall_us, zone)
    utc_us = wall_us - np.nan_to_num(summer_us).astype(np.int64)
    repeated = np.flatnonzero(summer_us > winter_us)
    change = (wall_us[repeated] + DAY_US // 2) // DAY_US
    if series is not None:
        change = change + np.unique(series[repeated], return_inverse=True)[1] * 2**16
    for group in np.unique(change):
        rows = repeated[change == group]
        later = rows[_second_pass(wall_us[rows], descending=wall_us[0] > wall_us[-1])]
        utc_us[later] = wall_us[later] - winter_us[later].astype(np.int64)
    return utc_us, np.isnan(summer_us)


def _second_pass(wall_us: Ints, descending: bool) -> Mask:
    """Which rows of a repeated hour, in the file's order, come after the clock went back."""
    if descending:
        return _second_pass(wall_us[::-1], descending=False)[::-1]
    setbacks = np.cumsum(np.diff(wall_us, prepend=wall_us[0]) < 0)
    if setbacks[-1] == 1:
        return np.asarray(setbacks == 1)
    stamps = pl.DataFrame({"wall": wall_us})
    seen, times = pl.int_range(pl.len()).over("wall"), pl.len().over("wall")
    later = seen % 2 == 1 if setbacks[-1] else 2 * seen >= times
    return stamps.select(later).to_series().to_numpy()


def require_period(first_us: int, last_us: int, where: object) -> None:
    """Refuse readings that span more than the limit."""
    if last_us - first_us > limits.YEARS * 365.25 * DAY_US:
        raise InputError(
            f"{where}: the readings run from {show(first_us)} to {show(last_us)}, and the limit "
            f"is {limits.YEARS} years. Remove any stray date, or export a shorter period."
        )
