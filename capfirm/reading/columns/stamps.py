"""Turn the time columns of a table into numbers, leaving open what a date's order is."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.core.time_zones import local_times
from capfirm.reading import cells as text
from capfirm.reading.columns.timing import Timing, column_kind
from capfirm.reading.declared import legend
from capfirm.reading.tables.table import Table, plain

DAY_US = 86_400_000_000
_PART_US = {"hour": 3_600_000_000, "minute": 60_000_000, "second": 1_000_000}
_LONGEST_DATE = 80  # bytes
_ZERO = "1970-01-01"  # the date of stamps that arrive as one number
# Abbreviations with one meaning, in hours. Others are looked up in the study's own zone.
_ZONES = {"Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
_ZONES |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MDT": -6, "PDT": -7, "RET": 4}


@dataclass
class Stamps:
    """The clock time of each row: its date, as an index into `dates`, and what is added to it."""

    dates: list[str]
    date_index: np.ndarray
    clock_us: Ints
    offset_s: np.ndarray  # NaN for a stamp that carries none
    rows: np.ndarray
    opens_range: bool
    numbers: Floats | None = None  # of each row's hour or period, where that is its time of day
    elapsed_us: Ints | None = None  # since midnight, if those numbers count on without a skip


@dataclass
class StampReader:
    """Gathers stamps chunk by chunk."""

    table: Table
    timing: Timing
    zone: str
    key: str  # such as "pv"
    notes: list[str]
    ignore_offset: bool
    _dates: dict[str, int] = field(default_factory=dict)
    _chunks: list[tuple[np.ndarray, ...]] = field(default_factory=list)
    _numbers: list[Floats] = field(default_factory=list)
    _opens_range: bool = False
    _last_date: str | None = None
    _year: int | None = None

    def add(self, chunk: pl.DataFrame) -> Mask:
        """Take the rows of `chunk` that have a time, and say which they are."""
        date_index, clock_us, offset_s = self._dated(chunk)
        if self.timing.clock is not None:
            clocks = self._text(chunk, self.timing.clock).fill_null("").replace("", "none")
            added_us, offset_s = self._clocks(_arrow(clocks))
            clock_us = clock_us + added_us
        numbered = self.timing.numbered
        last_hour = 24 if numbered is None else 25  # of the day on which clocks go back
        for part, microseconds in _PART_US.items():
            if part in self.timing.parts:
                count = self._number(chunk, self.timing.parts[part]).to_numpy()
                fits = (count >= 0) & (count <= (last_hour if part == "hour" else 60))
                clock_us = clock_us + np.where(fits, np.round(count * microseconds), np.nan)
        if "hhmm" in self.timing.parts:
            hour, minute = np.divmod(self._number(chunk, self.timing.parts["hhmm"]).to_numpy(), 100)
            fits = (hour >= 0) & (hour <= 24) & (minute < 60)
            clock_us = clock_us + np.where(fits, (hour * 60 + minute) * _PART_US["minute"], np.nan)
        timed = (date_index >= 0) & (clock_us == clock_us)
        if numbered is not None:
            numbers = self._number(chunk, numbered).to_numpy()
            timed &= (numbers >= 0) & (numbers <= 1500)
            self._numbers.append(numbers[timed])
        kept = date_index[timed], clock_us[timed].astype(np.int64), offset_s[timed]
        self._chunks.append((*kept, chunk["row"].to_numpy()[timed]))
        return np.asarray(timed)

    def stamps(self) -> Stamps:
        """All the stamps taken."""
        date_index, clock_us, offset_s, rows = map(np.concatenate, zip(*self._chunks, strict=True))
        self._chunks = []
        # In "12:00-12:15" the second time is no offset, which shows in how many there are.
        head = offset_s[:200]
        if (head <= 0).all() and len(np.unique(head)) > 3:
            offset_s[:], self._opens_range = np.nan, True
        stamps = Stamps(list(self._dates), date_index, clock_us, offset_s, rows, self._opens_range)
        if self._numbers:
            stamps.numbers = np.concatenate(self._numbers)
            if "hour" in self.timing.parts:
                stamps.elapsed_us = np.round(stamps.numbers * _PART_US["hour"]).astype(np.int64)
        return stamps

    def _dated(self, chunk: pl.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Index of each row's date (-1 for none), microseconds to add to it, and its UTC offset."""
        timing, height = self.timing, chunk.height
        naive = np.full(height, np.nan, np.float32)
        if timing.captions:
            return self._from_captions(chunk["row"].to_numpy())
        if timing.stamp is None:
            return *self._from_parts(chunk), naive
        column = chunk[str(timing.stamp)]
        if isinstance(column.dtype, pl.Datetime | pl.Date):
            instants = column.cast(pl.Datetime("us")) if column.dtype == pl.Date else column
            wall_us = instants.dt.epoch("us")
            if zone := getattr(instants.dtype, "time_zone", None):
                wall_us = local_times(instants, zone).dt.epoch("us")
                naive = ((wall_us - instants.dt.epoch("us")) / 1e6).cast(pl.Float32).to_numpy()
            return *self._from_zero(wall_us), naive
        if column_kind(self.table.columns[timing.stamp]) == "count":
            return self._from_count(self._number(chunk, timing.stamp), naive)
        stamps = self._text(chunk, timing.stamp)
        if timing.clock is not None or timing.numbered is not None:
            # A date may stand only on its day's first row.
            stamps = stamps.replace("", None).forward_fill().fill_null(self._last_date or "")
            self._last_date = stamps[-1]
        dates, clocks = _split(stamps)
        return self._date_indices(dates), *self._clocks(clocks)

    def _from_captions(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        captions = self.timing.captions
        dates, clocks = _split(pl.Series(captions.values()))
        own = np.searchsorted(list(captions), rows, side="right") - 1
        clock_us, offset_s = self._clocks(clocks)
        return self._date_indices(dates)[own], clock_us[own], offset_s[own]

    def _from_zero(self, wall_us: pl.Series) -> tuple[np.ndarray, np.ndarray]:
        index = self._dates.setdefault(_ZERO, len(self._dates))
        date_index = np.where(wall_us.is_null().to_numpy(), -1, index).astype(np.int32)
        return date_index, wall_us.fill_null(0).to_numpy()

    def _from_count(
        self, counts: pl.Series, naive: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        assert self.timing.stamp is not None
        sample = self.table.columns[self.timing.stamp].cells
        first = next(cell for cell in sample if text.kind_of(cell) == "count")
        count = float(first.strip(text.PADDING).replace(",", "."))
        if text.kind_of(f"{count:.0f}") == "stamp":
            raise self.table.error(
                f"the stamp {first!r} may be a date and an hour that a spreadsheet took for a "
                "number. Use the original export, or write the stamps as 2021-04-03 12:00."
            )
        name = text.count_name(count) or ""
        low, high, unit_us, zero = text.COUNTS[name]
        self.notes.append(f"The stamps were read as {name}.")
        grain_us = 1e6 if zero else 1e3  # a fraction of a day is seldom exact to the second
        wall_us = ((counts - zero) * unit_us / grain_us).round() * grain_us
        wall_us = wall_us.set(~counts.is_between(low, high).fill_null(False), None)
        return *self._from_zero(wall_us.cast(pl.Int64)), naive if zero else np.zeros_like(naive)

    def _from_parts(self, chunk: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        parts = self.timing.parts

        def whole(part: str) -> pl.Series:
            return self._number(chunk, parts[part]).cast(pl.Int64, strict=False)

        added_us = np.zeros(chunk.height)
        if "month" in parts and "day" in parts:
            month, day = (whole(part).cast(pl.String) for part in ("month", "day"))
            if "year" in parts:
                dates = whole("year").cast(pl.String) + "-" + month + "-" + day
            else:
                year = self._typical_year(bool(((month == "2") & (day == "29")).any()))
                dates = f"{year}-" + month + "-" + day
        else:
            days = whole("day_of_year").cast(pl.Float64).to_numpy()
            last = np.nanmax(days, initial=0)
            self._require_days_of_year(last)
            if "year" in parts:
                dates = whole("year").cast(pl.String) + "-01-01"
            else:
                dates = pl.Series([f"{self._typical_year(last == 366)}-01-01"] * chunk.height)
            added_us = np.where((days >= 1) & (days <= 366), days - 1, np.nan) * DAY_US
        return self._date_indices(_arrow(dates)), added_us

    def _require_days_of_year(self, last: float) -> None:
        """Refuse a column 'Day' without a month, unless the file shows that it counts a year."""
        column = self.table.columns[self.timing.parts["day_of_year"]]
        words = f"{column.name} {column.description} {legend(self.table, column)}"
        is_plain = re.fullmatch(text.PARTS["day"], plain(column.name))
        if is_plain and not self._dates and last <= 31 and "year" not in words.lower():
            raise self.table.error(
                f"{column.name!r} may be the day of a month or of the year. Add a column 'Month', "
                "or rename it 'Day of year'."
            )

    def _text(self, chunk: pl.DataFrame, position: int) -> pl.Series:
        stamps = chunk[str(position)].cast(pl.String).str.strip_chars(text.PADDING)
        sample = self.table.columns[position].cells
        rewrites = {text.rewrite_for(cell.strip(text.PADDING)) for cell in sample[:2] + sample[-1:]}
        for pattern, groups in text.REWRITES:
            if (pattern, groups) in rewrites:
                stamps = stamps.str.replace(pattern, re.sub(r"\\(\d)", r"${\1}", groups))
        if text.WITHOUT_YEAR in rewrites:
            year = self._typical_year(bool(stamps.str.contains(r"(?i)^(feb +29|29.feb)").any()))
            stamps = stamps.str.replace(f" {text.TYPICAL_LEAP_YEAR} ", f" {year} ", literal=True)
        if position == self.timing.clock and re.match(text.DOTTED_CLOCK, sample[0]):
            stamps = stamps.str.replace(text.DOTTED_CLOCK, "${1}:${2}")
        if self.timing.meridiem is not None and position == self.timing.clocked:
            stamps = (
                stamps + " " + chunk[str(self.timing.meridiem)].cast(pl.String).str.strip_chars()
            )
        return stamps

    def _typical_year(self, has_leap_day: bool) -> int:
        """The year for dates that have none. The first chunk decides."""
        self._year = self._year or (text.TYPICAL_LEAP_YEAR if has_leap_day else text.TYPICAL_YEAR)
        self.notes.append(f"The dates have no year, and were put in {self._year}.")
        return self._year

    @staticmethod
    def _number(chunk: pl.DataFrame, position: int) -> pl.Series:
        column = chunk[str(position)]
        if column.dtype == pl.String:
            column = column.str.strip_chars(text.PADDING).str.replace(",", ".", literal=True)
        return column.cast(pl.Float64, strict=False)

    def _date_indices(self, dates: pa.Array) -> np.ndarray:
        distinct, codes = _encode(dates)
        known = self._dates
        indices = [
            known.setdefault(date, len(known)) if text.parse_date(date) else -1 for date in distinct
        ]
        return np.asarray(np.array(indices, np.int32)[codes])

    def _clocks(self, cells: pa.Array) -> tuple[Floats, np.ndarray]:
        """Microseconds after midnight, NaN for what is no time of day, and the UTC offset."""
        distinct, codes = _encode(cells)
        clocks = _parse_clocks(tuple(distinct))
        self._opens_range |= clocks.opens_range
        offsets_s = clocks.offset_s.copy()
        for name, which in clocks.zones.items():
            offsets_s[which] = self._abbreviated(name)
        return clocks.after_us[codes], offsets_s[codes]

    def _abbreviated(self, name: str) -> float | None:
        if self.ignore_offset or name == "DST":  # some portals mark the summer's stamps so
            return None
        known = {name: hours * 3600 for name, hours in _ZONES.items()} | seasonal_offsets_s(
            self.zone
        )
        if name in known:
            return known[name]
        raise self.table.error(
            f"the stamps end in {name!r}, which is not a time of {self.zone}. "
            f"Set {self.key}.timezone to their zone and {self.key}.ignore_offset = true."
        )


def seasonal_offsets_s(zone: str) -> dict[str | None, int]:
    """The UTC offsets of `zone` in January and July, by their abbreviations."""
    instants = (datetime(2025, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return {
        one.tzname(): (one.utcoffset() or timedelta()) // timedelta(seconds=1) for one in instants
    }


@dataclass(frozen=True)
class _Clocks:
    after_us: Floats
    offset_s: np.ndarray
    zones: dict[str, list[int]]  # the clocks that end in each abbreviation
    opens_range: bool


@lru_cache(maxsize=8)
def _parse_clocks(cells: tuple[str, ...]) -> _Clocks:
    """Cached, because the daily files of a folder all have the same times of day."""
    clocks = [text.parse_clock(cell) for cell in cells]
    zones: dict[str, list[int]] = {}
    for at, clock in enumerate(clocks):
        if clock and clock.zone:
            zones.setdefault(clock.zone, []).append(at)
    return _Clocks(
        np.array([clock and clock.microseconds for clock in clocks], float),
        np.array([clock and clock.offset_s for clock in clocks], np.float32),
        zones,
        any(clock.opens_range for clock in clocks if clock),
    )


def _split(stamps: pl.Series) -> tuple[pa.Array, pa.Array]:
    """Each stamp up to its time of day, and from there on."""
    cells = _arrow(stamps).cast(pa.large_binary())
    cut = pc.find_substring_regex(cells[:1], text.CLOCK_START)[0].as_py() if len(cells) else 0
    same_cut = rf"^[^:h]{{{cut - 1}}}[^\d:h]{text.CLOCK_START}"
    # Usually all dates are equally long, and then slicing is much the faster.
    if 0 < cut < _LONGEST_DATE and pc.all(pc.match_substring_regex(cells, same_cut)).as_py():
        halves = pc.binary_slice(cells, 0, cut), pc.binary_slice(cells, cut, 2**31)
    else:
        found = pc.extract_regex(cells, f"(?s)^(?P<date>.*?)(?P<clock>(?:{text.CLOCK_START}.*)?)$")
        halves = found.field("date"), found.field("clock")
    return halves[0].cast(pa.large_string()), halves[1].cast(pa.large_string())


def _arrow(cells: pl.Series) -> pa.Array:
    """Arrow costs less than polars for each call, which counts in a folder of thousands."""
    return cells.rechunk().to_arrow().fill_null("")


def _encode(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The distinct cells, which are few enough to parse in Python, and each cell's place there."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
