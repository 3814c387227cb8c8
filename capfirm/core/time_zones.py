"""The rules of time zones, for many instants at once.

All rules come from `zoneinfo`. polars and DuckDB each carry rules of their own, of another age, and
a clock time from one source can be an hour away from a day's edge from another. So no other module
asks polars or DuckDB for any zone but UTC.
"""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from capfirm.core.arrays import Floats, Ints

SECOND_US = 1_000_000
_DAY_S = 86_400


def local_times(instants: pl.Series, zone: str) -> pl.Series:
    """What the clocks of `zone` show at `instants`, as times without a zone."""
    utc_us = instants.dt.epoch("us")
    known_us = utc_us.fill_null(strategy="min").fill_null(0).to_numpy()
    starts_us, offsets_us = offset_periods(known_us, zone)
    added_us = offsets_us[np.searchsorted(starts_us[1:], known_us, side="right")]
    return (utc_us + pl.Series(added_us)).cast(pl.Datetime("us"))


def offsets_of_clock_times(wall_us: Ints, zone: str) -> tuple[Floats, Floats]:
    """The UTC offset at the first and at the last time that the clocks show each of `wall_us`.

    The two differ in an hour that the clocks repeat. Both are NaN in an hour that they skip.
    """
    starts_us, offsets_us = offset_periods(wall_us, zone)
    by_old_clock, by_new_clock = starts_us[1:] + offsets_us[:-1], starts_us[1:] + offsets_us[1:]
    # Nothing changes between these clock times, so the offsets are found once for each stretch.
    edges_us = np.sort(np.concatenate([starts_us[:1], by_old_clock, by_new_clock]))
    first = np.searchsorted(by_old_clock, edges_us, side="right")
    last = np.searchsorted(by_new_clock, edges_us, side="right")
    is_skipped, stretch = first > last, np.searchsorted(edges_us[1:], wall_us, side="right")
    return (
        np.where(is_skipped, np.nan, offsets_us[first])[stretch],
        np.where(is_skipped, np.nan, offsets_us[last])[stretch],
    )


def offset_periods(instants_us: Ints, zone: str) -> tuple[Ints, Ints]:
    """When each period of one UTC offset starts, and that offset, from before `instants_us` on.

    All values are in microseconds, and instants count from 1970 in UTC.
    """
    edges_us = [instants_us.min(), instants_us.max()] if len(instants_us) else [0, 0]
    first, last = np.array(edges_us, "M8[us]").astype("M8[Y]").astype(int) + 1970
    start_s, rules = _new_year_s(first - 1), ZoneInfo(zone)
    periods = [(start_s, _offset_s(start_s, rules))]
    for year in range(first - 1, last + 2):
        periods += _changes(year, rules)
    starts_us, offsets_us = np.array(periods, np.int64).T * SECOND_US
    return starts_us, offsets_us


@lru_cache(maxsize=1024)
def _changes(year: int, zone: ZoneInfo) -> list[tuple[int, int]]:
    """The second of each change of the clocks in `year`, with the offset from then on."""
    changes = []
    for day_s in range(_new_year_s(year), _new_year_s(year + 1), _DAY_S):
        before_s, after_s = day_s, day_s + _DAY_S
        offset_s = _offset_s(after_s, zone)
        if _offset_s(before_s, zone) != offset_s:
            while after_s - before_s > 1:
                middle_s = (before_s + after_s) // 2
                if _offset_s(middle_s, zone) == offset_s:
                    after_s = middle_s
                else:
                    before_s = middle_s
            changes.append((after_s, offset_s))
    return changes


def _new_year_s(year: int) -> int:
    return int(datetime(year, 1, 1, tzinfo=UTC).timestamp())


def _offset_s(instant_s: int, zone: ZoneInfo) -> int:
    # `fromtimestamp` refuses instants before 1970 on Windows.
    instant = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=instant_s)
    return (instant.astimezone(zone).utcoffset() or timedelta()) // timedelta(seconds=1)
