"""Find the columns that tell the time."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.reading.cells import DOTTED_CLOCK, PARTS, PERIOD_NUMBER, Kind, clock_of, kind_of
from capfirm.reading.declared import is_local, zone_in_name
from capfirm.reading.tables import captions
from capfirm.reading.tables.captions import ISSUED, Captions
from capfirm.reading.tables.table import Column, Table, plain, quoted
from capfirm.settings.inputs import Label, Layout, listed

_NAMES_TIME = re.compile(r"time|date|stamp|epoch|unix|zeit|datum|fecha|^(ts|t|dt|index|column1)$")
_START = re.compile(
    r"(?<![a-z])(start|begin(ning|n)?|from|d[ée]but|von|ab|van(af)?|desde|in[ií]cio|inizio|dal(le)?"
    r"|fr[aå]n?|od)(?![a-z])"
)
_END = re.compile(
    r"(?<![a-z])(end(ing|e)?|eind(e|tijd)?|to|until|fi[nm]|bis|tot|hasta|fine|till?|he)(?![a-z])"
)
_NAMES_HHMM = re.compile(
    rf".*(time|zeit|hhmm|hrmn|hourminute).*|{PARTS['hour']}|[a-z]{{1,2}}[sd]t|cet|utc|gmt"
)
_JITTER = 0.2  # of a step, by which the stamps of evenly spaced rows may be off


@dataclass
class Timing:
    """Positions of the columns that together give each row's time."""

    stamp: int | None = None  # a date, with or without a time of day; or a count such as an epoch
    clock: int | None = None
    parts: dict[str, int] = field(default_factory=dict)  # by the names of PARTS, or "hhmm"
    meridiem: int | None = None  # AM or PM in a column of its own
    period: int | None = None  # its number in the day, in place of a time
    captions: Captions = field(default_factory=dict)  # in place of a column of dates

    @property
    def positions(self) -> list[int]:
        every = (self.stamp, self.clock, self.meridiem, self.period, *self.parts.values())
        return [at for at in every if at is not None]

    @property
    def numbered(self) -> int | None:
        """The column of whole hours or periods, if nothing else gives the time of day."""
        finer = self.clock is not None or self.parts.keys() & {"minute", "second"}
        return None if finer else self.parts.get("hour", self.period)

    @property
    def clocked(self) -> int | None:
        """The column whose text holds the time of day."""
        return self.stamp if self.clock is None else self.clock


def column_kind(column: Column) -> Kind | None:
    """What most of the first cells look like. Midnight is often written as a bare date."""
    kinds = Counter(map(kind_of, column.cells[:4] + column.cells[4:][-2:]))
    if kinds["stamp"] and kinds["stamp"] + kinds["date"] >= kinds.total() / 2:
        midnights = all(re.search(r"[ T]00:00(:00)?$", cell) for cell in column.cells)
        return "date" if midnights and len(column.cells) > 1 else "stamp"
    if kinds["number"] and _has_dotted_clocks(column):
        return "clock"
    return kinds.most_common(1)[0][0] if kinds else None


def _has_dotted_clocks(column: Column) -> bool:
    """Whether the cells are times such as 12.15, and neither readings nor hours such as 12.50."""
    named = re.search(r"time|zeit|tijd|tid|klo|aika|heure|ora$", plain(column.name))
    if not named or not all(re.match(DOTTED_CLOCK, cell) for cell in column.cells):
        return False
    minutes = {cell[-2:] for cell in column.cells}
    return minutes == {"00"} or bool(minutes - {"00", "25", "50"})


def marked_end(name: str) -> Label | None:
    """Which end of the interval a column's name says that it holds."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    start, end = _START.search(words), _END.search(words)
    return "start" if start else "end" if end else None


def find_timing(table: Table, layout: Layout, key: str, values: set[int]) -> Timing:
    """The time columns: those of `layout.time`, completed from any that are not `values`."""
    kinds = {at: column_kind(column) for at, column in enumerate(table.columns) if at not in values}
    parts = {
        part: at
        for at, kind in kinds.items()
        for part, names in PARTS.items()
        if kind in ("number", "year") and re.fullmatch(names, _bare(table.columns[at].name))
    }
    packed = [at for at in kinds if is_hhmm(table.columns[at])]
    if packed:
        parts = {part: at for part, at in parts.items() if at != packed[0]} | {"hhmm": packed[0]}
    timing = _named(table, listed(layout.time), key, parts)

    def only(*wanted: Kind) -> int | None:
        found = [at for at, kind in kinds.items() if kind in wanted]
        return _choose(table, found, layout, key)

    if not timing.positions:
        timing.stamp = only("stamp")
    if timing.stamp is None and "year" not in timing.parts:
        timing.stamp = only("date", "stamp")
    if timing.stamp is None and _whole_date(parts):
        timing.parts = parts | timing.parts
    elif timing.stamp is None:
        counts = [at for at, kind in kinds.items() if kind == "count" and _counts_time(table, at)]
        timing.stamp = _choose(table, counts, layout, key)

    whole = timing.stamp is not None and _has_time_of_day(table.columns[timing.stamp])
    if not whole and timing.clock is None and "hour" not in timing.parts:
        timing.clock = only("clock")
    if not whole and timing.clock is None:
        of_day = ("hhmm", "second") if "hhmm" in parts else ("hour", "minute", "second")
        timing.parts |= {part: parts[part] for part in of_day if part in parts}
    if not whole and timing.period is None and "hhmm" not in timing.parts:
        _find_period(table, timing, kinds)
    if timing.clocked is not None and timing.clocked + 1 in kinds:
        following = {cell.upper() for cell in table.columns[timing.clocked + 1].cells}
        timing.meridiem = timing.clocked + 1 if following and following <= {"AM", "PM"} else None
    if timing.stamp is None and not _whole_date(timing.parts):
        _find_date(table, timing, parts, key)
    return timing


def issue_column(table: Table, timing: Timing) -> str | None:
    """The name of a further column of times that may say when each row was forecast."""
    others = [
        column
        for at, column in enumerate(table.columns)
        if at not in timing.positions and column_kind(column) in ("stamp", "date", "count")
        if not marked_end(column.name) and ISSUED.search(plain(column.name))
    ]
    return others[0].name if others else None


def find_issue_timing(table: Table, names: tuple[str, ...], key: str) -> Timing:
    """The columns `names` as a date and a time. No other column completes them."""
    if (
        names in ((captions.FILE_NAME,), (captions.ABOVE_THE_TABLE,))
        and table.find(names[0]) is None
    ):
        if times := captions.issue_times(table, names[0]):
            return Timing(captions=times)
        raise table.error(
            f"{key} = {names[0]!r}, but there is not exactly one time of issue there. Write it "
            "as in 'forecast_2024-03-14_11-00.csv', or in a line 'Issued: 2024-03-14 11:00'."
        )
    timing = _named(table, names, key, {})
    if timing.stamp is None and not _whole_date(timing.parts):
        raise table.error(f"{key} names no date. List the columns of the date and the time.")
    return timing


def _bare(name: str) -> str:
    return plain(re.sub(r"[(\[].*", "", name))


def is_hhmm(column: Column) -> bool:
    """Whether the column holds times of day as one number: 915 for 09:15."""
    if not _NAMES_HHMM.fullmatch(_bare(column.name)) or _numbers_periods(column):
        return False
    fits = all(re.fullmatch(r"\d{0,2}[0-5]\d|\d", cell) for cell in column.cells)
    if not fits or max(map(int, column.cells), default=0) <= 25:
        return False
    hours, minutes = np.divmod([*map(int, column.cells)], 100)
    steps = np.diff(hours * 60 + minutes) % 1440
    return bool(hours.max() <= 24 and len(set(steps)) <= max(3, len(steps) / 3))


def _numbers_periods(column: Column) -> bool:
    named = re.fullmatch(PERIOD_NUMBER, _bare(column.name))
    return bool(named) and column_kind(column) == "number" and len(set(column.cells)) > 1


def _find_period(table: Table, timing: Timing, others: Iterable[int]) -> None:
    """Take a column of periods' numbers for the time of day, if it is the finest there is."""
    period = next((at for at in others if _numbers_periods(table.columns[at])), None)
    if period is None or timing.clock is not None or "minute" in timing.parts:
        return
    coarser = [at for at in (timing.stamp, *timing.parts.values()) if at is not None]
    distinct = [len(set(table.columns[at].cells)) for at in (period, *coarser)]
    # Beside an hour, a few numbers such as 1 to 4 count within that hour.
    is_within_hour = "hour" in timing.parts and distinct[0] <= 12
    if distinct[0] > max(distinct[1:], default=0) and not is_within_hour:
        timing.period = period
        timing.parts.pop("hour", None)


def has_row_a_day(table: Table) -> bool:
    """Whether the table has dates, and no column with a time of day."""
    kinds = {column_kind(column) for column in table.columns}
    return bool(kinds & {"date", "count"}) and not any(map(_tells_time_of_day, table.columns))


def _tells_time_of_day(column: Column) -> bool:
    is_hour = re.fullmatch(PARTS["hour"], _bare(column.name))
    is_clock = column_kind(column) == "clock" or is_hour or is_hhmm(column)
    return bool((is_clock and len(set(column.cells)) > 1) or _numbers_periods(column))


def _named(table: Table, names: tuple[str, ...], key: str, parts: dict[str, int]) -> Timing:
    timing = Timing()
    roles = {at: part for part, at in parts.items()}
    unnamed_parts = iter(("year", "month", "day", "hour", "minute", "second"))
    for name in names:
        at = table.find(name)
        if at is None:
            raise table.absent(name, key)
        kind = column_kind(table.columns[at])
        if kind == "clock":
            timing.clock = at
        elif kind in ("stamp", "date", "count"):
            timing.stamp = at
            unnamed_parts = iter(("hour", "minute", "second"))
        elif _numbers_periods(table.columns[at]):
            timing.period = at
        elif kind in ("number", "year") and (at in roles or len(names) > 1):
            timing.parts[roles.get(at) or "second"] = at
            if (part := next(unnamed_parts, None)) and at not in roles:
                timing.parts[part] = timing.parts.pop("second")
        else:
            shown = quoted(table.columns[at].cells[:2]) or "nothing"
            raise table.error(f"the column {name!r} ({key}) holds {shown}, not dates or times.")
    return timing


def _has_time_of_day(column: Column) -> bool:
    if column_kind(column) == "count":  # whole spreadsheet days have five digits
        return not all(re.fullmatch(r"\d{5}", cell) for cell in column.cells)
    return column_kind(column) == "stamp"


def _counts_time(table: Table, at: int) -> bool:
    return at == 0 or bool(_NAMES_TIME.search(plain(table.columns[at].name)))


def _whole_date(parts: dict[str, int]) -> bool:
    return {"month", "day"} <= parts.keys() or "day_of_year" in parts


def _choose(table: Table, found: list[int], layout: Layout, key: str) -> int | None:
    """The one of several columns of times that is meant, where their names or cells settle it."""
    columns = table.columns

    def narrowed(*preferences: Callable[[Column], object]) -> list[int]:
        kept = found
        for preferred in preferences if len(kept) > 1 else ():
            kept = [at for at in kept if preferred(columns[at])] or kept
        return kept

    end = "end" if layout.label == "end" else "start"
    found = narrowed(
        lambda column: not ISSUED.search(plain(column.name)),
        lambda column: len(set(column.cells)) > 1,
        _is_evenly_spaced,
        lambda column: marked_end(column.name) == end,
        lambda column: marked_end(column.name) in (end, None),
    )
    if len(found) > 1 and _differ_by_zone([columns[at] for at in found]):
        found = narrowed(
            lambda column: zone_in_name(column.name) is not None,
            lambda column: re.search(r":[\d.]+ ?(Z|[+-]\d\d:?\d\d)$", column.cells[0]),
            is_local,
        )
    if len({columns[at].cells for at in found}) > 1:
        names = quoted([columns[at].name for at in found])
        raise table.error(f"several columns hold times: {names}. Name one with {key}.").resolved_by(
            key, (columns[at].name for at in found)
        )
    return found[0] if found else None


def _seconds_of_day(column: Column) -> Floats:
    return np.array([clock_of(cell) for cell in column.cells], float) / 1e6


def _is_evenly_spaced(column: Column) -> bool:
    """Whether most of the first rows lie one step apart. An hourly stamp on finer rows does not."""
    steps = np.diff(_seconds_of_day(column)) % 86_400
    usual = np.median(steps) if len(steps) else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= _JITTER * usual) > 0.75)


def _differ_by_zone(columns: list[Column]) -> bool:
    """Whether the columns' times of day stay whole quarters of an hour apart, as two zones' do."""
    rows = min(len(column.cells) for column in columns)
    seconds = np.array([_seconds_of_day(column)[:rows] for column in columns])
    apart = np.round(seconds - seconds[0]) % 86_400
    return bool((apart % 900 == 0).all() and (apart == apart[:, :1]).mean() > 0.5)


def _find_date(table: Table, timing: Timing, parts: dict[str, int], key: str) -> None:
    """Date the rows that have only a time of day: by a day's number, or from outside the table."""
    if (timing.clock, timing.period) == (None, None) and not timing.parts.keys() & {"hour", "hhmm"}:
        names = quoted([column.name for column in table.columns])
        raise table.error(
            f"no column holds dates with their year. Name it with {key}, or list the columns of "
            f"year, month, day, hour and minute there. The columns are {names}."
        )
    if "day" in parts and not captions.dates_in_name(table):
        timing.parts["day_of_year"] = parts["day"]
        if "year" in parts:
            timing.parts["year"] = parts["year"]
        return
    timing.captions = captions.dates_of_rows(table, timing.positions[0])
    if not timing.captions:
        raise table.error(
            "the rows have a time of day but no date. Put one date in the file's name, as in "
            f"'{table.path.stem}_2024-03-14{table.path.suffix}', or in a line above the table."
        )
