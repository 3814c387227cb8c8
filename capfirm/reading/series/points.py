"""One quantity of one file as values at distinct instants of UTC."""

from dataclasses import dataclass, replace

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.reading.columns.devices import remedy
from capfirm.reading.columns.extraction import Block, Extract, Request
from capfirm.reading.columns.spelling import read_numbers
from capfirm.reading.columns.stamps import DAY_US
from capfirm.reading.columns.timing import issue_column, marked_end
from capfirm.reading.declared import stated_label
from capfirm.reading.errors import WARNING
from capfirm.reading.series.sums import add_columns
from capfirm.reading.series.time_zones import from_solar_time, require_period, show, to_utc
from capfirm.settings.inputs import Archive, Label

RULES = ("first", "last", "mean", "sum")  # for repeats that disagree
_LABELS = {
    "start": "the start of their interval",
    "end": "the end of their interval",
    "instant": "an instant, taken as the middle of an interval",
}


@dataclass(frozen=True)
class Points:
    """Values in the file's own unit, NaN where blank."""

    file: Extract
    block: Block
    utc_us: Ints
    values: Floats
    rows: np.ndarray
    label: Label
    label_note: str | None
    issued_us: int | None = None  # of a forecast

    def take(self, which: Mask | Ints) -> "Points":
        return replace(
            self, utc_us=self.utc_us[which], values=self.values[which], rows=self.rows[which]
        )


def to_points(
    file: Extract,
    block: Block,
    wall_us: Ints,
    request: Request,
    decimal: str | None,
    series: np.ndarray | None = None,
) -> Points:
    """The values of `block` at their instants, in the file's order and with any repeats.

    In a file of several series, such as scenarios, `series` says which each row belongs to.
    """
    columns = [read_numbers(file, column, request, decimal) for column in block.numbers]
    if request.layout.empty_is_zero:
        for values, column in zip(columns, block.numbers, strict=True):
            values[np.concatenate(column.empty)] = 0
    offset_s, rows = file.stamps.offset_s, file.stamps.rows
    if block.slots_us:
        file.notes.append(f"Each row is a day of {len(columns)} periods.")
        wall_us = np.add.outer(wall_us, block.slots_us).ravel()
        offset_s, rows = np.repeat(offset_s, len(columns)), np.repeat(rows, len(columns))
        series = None if series is None else np.repeat(series, len(columns))
        values = np.column_stack(columns).ravel()
    else:
        values = add_columns(file, block, columns, request)
    label, note = _label(file, block, request)
    file.opens_at_midnight = bool(wall_us.min() % DAY_US == 0)
    require_period(wall_us.min(), wall_us.max(), file.table.path)
    utc_us, skipped = to_utc(file, wall_us, offset_s, request, label == "end", series)
    if file.format.in_solar_time(block.columns[0]):
        utc_us, skipped = from_solar_time(file, wall_us, request.site), np.zeros_like(skipped)
    points = Points(file, block, utc_us, values, rows, label, note)
    if skipped.any():
        _check_skipped(points, wall_us, skipped, request)
        return points.take(~skipped)
    return points


def _label(file: Extract, block: Block, request: Request) -> tuple[Label, str | None]:
    """What the stamps mark, and the note that says why."""
    if file.timing.period is not None:
        return "end", "The periods are numbered from midnight, so there is no label to set."
    given, key, column = request.layout.label, f"{request.section}.label", block.columns[0]
    names = [file.table.columns[at].name for at in file.timing.positions]
    named = next(filter(None, map(marked_end, names)), None)
    usual = column.label or file.format.label(column)
    stamps = file.stamps
    clock_us = stamps.clock_us if stamps.elapsed_us is None else stamps.elapsed_us
    if block.slots_us:
        clock_us = np.array(block.slots_us)
    stated: dict[str, Label | None] = {
        "as each is the first of a range": "start" if stamps.opens_range else None,
        "as their name says": named,
        "as the file states": stated_label(file.table),
    }
    inferred: dict[str, Label | None] = {
        "as they run to 24:00": "end"
        if _runs_to_midnight(clock_us) and usual != "instant"
        else None,
        f"as usual for {file.format.name}": usual,
    }
    reasons = [(reason, label) for reason, label in (stated | inferred).items() if label]
    reason, label = reasons[0] if reasons else (f"by default; if not, set {key}", "start")
    if not given:
        file.starts_assumed |= not reasons
        return label, f"The stamps of {column.name!r} mark {_LABELS[label]}, {reason}."
    if given == label or not reasons:
        return given, None
    note = (
        f"{key} = {given!r} was followed, but the stamps seem to mark {_LABELS[label]}, {reason}."
    )
    return given, WARNING + note if reason in stated else note


def _runs_to_midnight(clock_us: Ints) -> bool:
    """Whether the times of day end with 24:00, or a 25th hour, and none is 00:00."""
    return bool(DAY_US <= clock_us.max() <= DAY_US * 25 // 24 and clock_us.min())


def _check_skipped(points: Points, wall_us: Ints, skipped: Mask, request: Request) -> None:
    """Some exports pad the hour that the clock skips. Real readings there disprove the zone."""
    sizes = np.nan_to_num(np.abs(points.values))
    real = skipped & (sizes > 0.01 * sizes.max())
    first = int(np.argmax(real if real.any() else skipped))
    fact = f"{show(wall_us[first])} does not exist in {request.zone}, whose clocks go forward then"
    advice = (
        f"If the file's clock ignores daylight saving, set {request.section}.timezone to a fixed "
        "zone: 'UTC', or 'Etc/GMT-1' for UTC+1."
    )
    if real.any() or skipped.all():
        raise points.file.table.error(f"{fact}. {advice}", points.rows[first])
    points.file.notes.append(f"{fact}; {skipped.sum()} such empty row(s) were dropped. {advice}")


def in_order(points: Points, request: Request) -> Points:
    """`points` sorted, with each instant once."""
    steps_us = np.diff(points.utc_us)
    if (steps_us > 0).all():
        return points
    notes = points.file.notes
    if (steps_us < 0).any():
        notes.append("The rows were put in order of time.")
        points = points.take(np.argsort(points.utc_us, kind="stable"))
    kept, values, conflict = merge_repeats(points.utc_us, points.values, request.layout.repeats)
    if len(points.values) > 12 * len(kept) and not points.file.stamps.clock_us.any():
        raise points.file.table.error(
            "the rows have a date but no time of day. List the columns of both in "
            f"{request.section}.time, and head a column of periods' numbers 'Period' or 'Block'."
        )
    if conflict and request.layout.repeats == "refuse":
        one, other = conflict
        table, name = points.file.table, points.block.columns[0].name
        issue = issue_column(table, points.file.timing)
        if issue and isinstance(request.layout, Archive) and not request.issued:
            raise table.error(
                f"{show(points.utc_us[one])} UTC has several values, as in an archive of "
                f"forecasts. If {issue!r} says when each was made, name it in "
                f"{request.section}.issued.",
                points.rows[other],
            ).resolved_by(f"{request.section}.issued", [issue])
        raise table.error(
            f"{show(points.utc_us[one])} UTC is repeated: {name!r} is {points.values[other]:g} "
            f"here and {points.values[one]:g} in {table.row_name(int(points.rows[one]))}. "
            f"{conflict_remedy(request)} If this is the hour that daylight saving repeats, set "
            f"{request.section}.timezone. Rows of several series? {remedy(request.section)}",
            points.rows[other],
        ).resolved_by(f"{request.section}.repeats", RULES)
    _note_repeats(points, kept, bool(conflict), request)
    return replace(points.take(kept), values=values)


def _note_repeats(points: Points, kept: Ints, disagree: bool, request: Request) -> None:
    """Say how the rows of one time were merged. `kept` is where each time first stands."""
    file, rule = points.file, request.layout.repeats
    counts = np.add.reduceat(~np.isnan(points.values), kept, dtype=np.int64)
    usual = int(np.median(counts[counts > 0])) if counts.any() else 1
    if rule == "sum":
        file.notes.append(f"The rows of each time, usually {usual}, were added up.")
        if odd := int(((counts != usual) & (counts > 0)).sum()):
            file.warn(f"{odd} time(s) have more or fewer than {usual} values to add up.")
    elif disagree and usual > 1:
        file.warn(
            f"Most times have {usual} rows, and only the {rule} was taken. If the rows are of "
            f'several inverters or turbines, set {request.section}.repeats = "sum".'
        )
    elif repeats := len(points.values) - len(kept):
        how = f"by taking the {rule}" if disagree else "and agreed"
        file.notes.append(f"{repeats} repeated row(s) were merged {how}.")


def conflict_remedy(request: Request) -> str:
    """The sentence that names the key for conflicting repeats."""
    rules = '"last" or "mean"' if request.section == "market" else '"last", "mean" or "sum"'
    return f'Set {request.section}.repeats to "first", {rules}.'


def merge_repeats(
    utc_us: Ints, values: Floats, rule: str
) -> tuple[Ints, Floats, tuple[int, int] | None]:
    """For sorted instants: where each first stands, its value, and two positions that disagree.

    A blank never disagrees with a value.
    """
    fresh = np.diff(utc_us, prepend=utc_us[0] - 1) > 0
    kept, group = np.flatnonzero(fresh), np.cumsum(fresh) - 1
    filled = np.flatnonzero(~np.isnan(values))
    groups, known = group[filled], values[filled]
    same = groups[1:] == groups[:-1]
    differ = np.flatnonzero(same & ~np.isclose(known[1:], known[:-1], rtol=1e-9, atol=0))
    merged = np.full(len(kept), np.nan)
    if rule in ("mean", "sum"):
        counts = np.bincount(groups, minlength=len(kept))
        totals = np.bincount(groups, known, len(kept))
        np.divide(totals, counts if rule == "mean" else 1, out=merged, where=counts > 0)
    elif len(known):
        chosen = np.append(~same, True) if rule == "last" else np.insert(~same, 0, True)
        merged[groups[chosen]] = known[chosen]
    conflict = (int(filled[differ[0]]), int(filled[differ[0] + 1])) if len(differ) else None
    return kept, merged, conflict
