"""Take the stamps and the wanted columns out of one file, in one pass."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from capfirm.core.arrays import Ints
from capfirm.reading import limits
from capfirm.reading.cells import PADDING, kind_of, parse_clock
from capfirm.reading.columns import devices
from capfirm.reading.columns.numbered import at_period_ends
from capfirm.reading.columns.numbers import Numbers
from capfirm.reading.columns.stamps import DAY_US, StampReader, Stamps
from capfirm.reading.columns.timing import (
    Timing,
    find_issue_timing,
    find_timing,
    has_row_a_day,
    issue_column,
)
from capfirm.reading.columns.untimed import Untimed
from capfirm.reading.errors import WARNING
from capfirm.reading.formats import Format, recognise
from capfirm.reading.tables.opening import failures_of, open_table
from capfirm.reading.tables.table import Column, Table, plain, quoted
from capfirm.settings.inputs import Archive, Layout, Market, listed
from capfirm.settings.site import Site


@dataclass(frozen=True)
class Request:
    """What to read from a set of files."""

    layout: Layout
    site: Site
    section: str  # how messages call the settings: "pv" in "pv.unit"
    names: Mapping[str, tuple[str, ...]]  # of columns, by the key that names them
    issued: tuple[str, ...] = ()  # the columns of a forecast's issue time

    @property
    def zone(self) -> str:
        return self.layout.timezone or self.site.timezone


@dataclass
class Block:
    """The columns of one key: terms to add up, or the periods of a day side by side."""

    columns: list[Column]
    numbers: list[Numbers]
    slots_us: list[int] | None = None  # each column's time of day, in a file with a row a day


@dataclass
class Extract:
    """One file's cells as numbers, before anything that depends on the other files."""

    table: Table
    format: Format
    timing: Timing
    stamps: Stamps
    blocks: dict[str, Block]  # for the keys whose columns this file has
    notes: list[str]
    issues: Stamps | None = None  # when each row was forecast
    labels: Ints | None = None  # which label of `only_rows` each row has
    starts_assumed: bool = False
    opens_at_midnight: bool = False

    def warn(self, text: str) -> None:
        """Add a note that `capfirm check` shows as a warning."""
        self.notes.append(WARNING + text)


def extract(path: Path, request: Request) -> Extract:
    """Read `path`, which must have the columns of at least one of the keys."""
    layout, section = request.layout, request.section
    names = [name for names in request.names.values() for name in names]
    with failures_of(path):
        wanted = [*names, *listed(layout.time), *request.issued]
        table = open_table(path, layout, section, wanted, request.site)
        found = {key: _block(table, key, request) for key in request.names}
        blocks = {key: block for key, block in found.items() if block}
        if not blocks:
            raise table.absent(names[0], f"{section}.{next(iter(request.names))}")
        known = recognise(table)
        numbers = [column for block in blocks.values() for column in block.numbers]
        values = {column.position for column in numbers}
        issue = Timing()
        if request.issued:
            issue = find_issue_timing(table, request.issued, f"{section}.issued")
        timing = find_timing(table, layout, f"{section}.time", {*values, *issue.positions})
        used = {*timing.positions, *issue.positions, *values}
        lacking = [request.names[key][0] for key in found if key not in blocks]
        notes = table.notes
        notes += [f"This file has no column {name!r}." for name in lacking]
        reader, issue_reader = (
            StampReader(table, own, request.zone, section, notes, layout.ignore_offset)
            for own in (timing, issue)
        )
        untimed = Untimed(table, timing, sorted(values), section)
        count, labels = 0, []
        for chunk in _chunks(table, used, request):
            timed = reader.add(chunk)
            if not timed.all():
                untimed.add(chunk.filter(~timed))
                chunk = chunk.filter(timed)
            if request.issued and chunk.height and not (issued := issue_reader.add(chunk)).all():
                message = (
                    f"the forecast has no issue time ({section}.issued). Correct or delete it."
                )
                raise table.error(message, chunk["row"][int(issued.argmin())])
            for column in numbers:
                column.add(chunk[str(column.position)], chunk["row"])
            if layout.only_rows:
                labels.append(chunk["label"].to_numpy())
            count += chunk.height
            limits.require(count, limits.ROWS, "rows", path, "Export a coarser step.")
    stamps = reader.stamps()
    with failures_of(path):
        notes += untimed.check(stamps.rows)
    if not count:
        raise table.error(f"no row has a time stamp. Name their column with {section}.time.")
    if timing.period is not None:
        name = table.columns[timing.period].name
        stamps = at_period_ends(stamps, table, name, layout.step_minutes, f"{section}.step_minutes")
    is_archive = isinstance(layout, Archive) and (request.issued or issue_column(table, timing))
    if not (layout.only_rows or is_archive) and layout.repeats == "refuse":
        if isinstance(layout, Market):
            devices.refuse_several_markets(table)
        devices.refuse_interleaved(table, stamps, used, section)
    if not layout.time:
        taken = quoted([table.columns[at].name for at in timing.positions])
        notes.append(f"Times were taken from {taken}.")
    if timing.captions:
        notes.append("The date was taken from above the table, or from a sheet's or file's name.")
    of_rows = np.concatenate(labels) if labels else None
    issues = issue_reader.stamps() if request.issued else None
    return Extract(table, known, timing, stamps, blocks, notes, issues, of_rows)


def _chunks(table: Table, positions: set[int], request: Request) -> Iterator[pl.DataFrame]:
    """The cells at `positions`, of the rows that the study wants."""
    if not request.layout.only_rows:
        yield from table.chunks(sorted(positions))
        return
    (name, *labels), key = request.layout.only_rows, f"{request.section}.only_rows"
    at = table.find(name)
    if at is None:
        raise table.absent(name, key)
    cells = pl.col(str(at)).cast(pl.String).str.strip_chars(PADDING).str.to_lowercase()
    cells = cells.str.replace_all(r"\s+", " ")
    numbers = {" ".join(label.lower().split()): number for number, label in enumerate(labels)}
    label = cells.replace_strict(numbers, default=None, return_dtype=pl.Int64)
    found = False
    for chunk in table.chunks(sorted({*positions, at})):
        if (kept := chunk.with_columns(label=label).drop_nulls("label")).height:
            found = True
            yield kept
    if not found:
        raise devices.no_such_label(table, name, labels[0], key)


def _block(table: Table, key: str, request: Request) -> Block | None:
    names = request.names[key]
    found = [table.find(name) for name in names]
    slots = None
    if all(position is None for position in found):
        slots = day_slots(table, names[0]) if len(names) == 1 else None
        if not slots:
            return None
    elif None in found:
        raise table.absent(names[found.index(None)], f"{request.section}.{key}")
    elif len(set(found)) < len(found):
        raise table.error(f"{request.section}.{key} names one column twice. Remove one.")
    positions = list(slots or [position for position in found if position is not None])
    return Block(
        [table.columns[at] for at in positions],
        [Numbers(table, at, request.layout, request.section) for at in positions],
        list(slots.values()) if slots else None,
    )


def day_slots(table: Table, name: str) -> dict[int, int] | None:
    """Time of day of each column of `name`, by position, if the table has a row a day.

    The columns are numbered (SWD_1 to SWD_96), or headed by their times when `name` is "*".
    """
    if not has_row_a_day(table):
        return None
    if name == "*":
        clocks = {
            at: parse_clock(column.name)
            for at, column in enumerate(table.columns)
            if kind_of(column.name) == "clock"
        }
        slots = {at: clock.microseconds for at, clock in clocks.items() if clock}
        if len(slots) > 1 and slots[max(slots)] == 0:  # the midnight that ends the day
            slots[max(slots)] = DAY_US
        return slots or None
    pattern = re.compile(re.escape(plain(name)) + r"(\d+)")
    numbered = {
        at: int(match[1])
        for at, column in enumerate(table.columns)
        if (match := pattern.fullmatch(plain(column.name)))
    }
    count, first = len(numbered), min(numbered.values(), default=0)
    if count < 8:
        return None
    if first > 1 or sorted(numbered.values()) != list(range(first, first + count)) or 1440 % count:
        raise table.error(
            f"the {count} numbered columns of {name!r} do not divide a day into equal periods. "
            "Export all of them, such as 1 to 96."
        )
    return {at: (number - first) * DAY_US // count for at, number in numbered.items()}
