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
from capfirm.reading.declared import Zone, is_local, stated_zone, zone_in_name
from capfirm.reading.formats import TYPICAL_LAYOUT
from capfirm.settings.site import Site

_YEARS = (1950, 2100)
_TYPICAL_YEAR_ROWS = 366 * 1440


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
    if len(wall_us) <= _TYPICAL_YEAR_ROWS:
        wall_us = _in_typical_year(file, wall_us)
    low, high = ((date(year, 1, 1) - EPOCH).days * DAY_US for year in _YEARS)
    if wall_us.min() < low or wall_us.max() > high:
        row = file.stamps.rows[np.argmax((wall_us < low) | (wall_us > high))]
        message = f"the year is not within {_YEARS[0]} to {_YEARS[1]}. Correct it."
        raise file.table.error(message, row)
    return np.asarray(wall_us + round(file.format.shift_s * SECOND_US))


def _in_typical_year(file: Extract, wall_us: Ints) -> Ints:
    """Move a typical year's times into TYPICAL_YEAR. The times of a real year stay as they are.

    A typical year takes each month from another year, or has its publisher's generic year.
    """
    if np.ptp(wall_us) <= 366 * DAY_US and not file.format.generic_years:
        return wall_us
    times = wall_us.astype("M8[us]")
    clock_us = file.stamps.clock_us  # 24:00 and 24:30 belong to the day that they end
    days = (wall_us // DAY_US - (clock_us // DAY_US == 1)).astype("M8[D]")
    months = days.astype("M8[M]")
    years, of_year = np.divmod(np.unique(months).astype(np.int64), 12)
    is_whole = len(of_year) == 12 and len(set(years)) > 2
    is_mixed = len(set(of_year)) == len(of_year) and np.ptp(wall_us) > 366 * DAY_US
    is_generic = set(years + 1970) <= set(file.format.generic_years)
    if not (is_generic or (is_mixed and (is_whole or file.format.name == TYPICAL_LAYOUT))):
        return wall_us
    month = months.astype(np.int64) % 12
    has_leap_day = ((month == 1) & (days - months == np.timedelta64(28, "D"))).any()
    year = TYPICAL_LEAP_YEAR if has_leap_day else TYPICAL_YEAR
    file.notes.append(f"The dates are those of a typical year, and were put in {year}.")
    moved = (month + (year - 1970) * 12).astype("M8[M]") + (times - months)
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
    if not naive.all() and not layout.timezone and _stated_zone(file) is None:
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


def _stated_zone(file: Extract) -> Zone | None:
    """The zone that the file gives for its stamps: in their column's name, or elsewhere."""
    columns = [file.table.columns[at] for at in file.timing.positions]
    zones = [zone_in_name(f"{column.name} {column.description}") for column in columns]
    of_file = stated_zone(file.table)
    if not (of_file == 0 and any(map(is_local, columns))):  # as beside the file's column of UTC
        zones.append(of_file)
    return next((zone for zone in zones if zone is not None), None)


def _zone(file: Extract, wall_us: Ints, request: Request) -> Zone:
    """The zone of naive stamps: the study's, the file's, its publisher's or else the site's."""
    given, known = request.layout.timezone, file.format
    if request.layout.ignore_offset:
        file.notes.append(f"Any zone in the file was ignored: its clock is that of {request.zone}.")
        return request.zone
    stated = _stated_zone(file)
    if stated is not None and not given:
        file.notes.append(f"Times are in {zone_name(stated)}, as the file states.")
        return stated
    is_habit = not any(is_local(file.table.columns[at]) for at in file.timing.positions)
    usual = known.usual_zone if is_habit else None
    if given and (expected := usual if stated is None else stated) is not None:
        if (_localise(wall_us, given)[0] != _localise(wall_us, expected)[0]).any():
            source = known.name if stated is None else "the file"
            file.warn(
                f"{request.section}.timezone = {given!r} was followed, but {source} gives its "
                f"times in {zone_name(expected)}. Remove that key unless the file is wrong."
            )
        return given
    if known.standard_time:
        zone = min(seasonal_offsets_s(request.zone).values())
        file.notes.append(f"Times are in {zone_name(zone)}: {known.name} has no daylight saving.")
        return zone
    if usual is not None:
        file.notes.append(f"Times are in {zone_name(usual)}, as usual for {known.name}.")
        return usual
    if not given:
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
