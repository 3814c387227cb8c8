"""From instants to intervals: how long each reading lasts, and where the gaps are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.core.time_zones import SECOND_US
from capfirm.reading.columns.extraction import Request
from capfirm.reading.series.points import Points

HOUR_US = 3600 * SECOND_US
STRETCH = 1.5  # a reading that comes this many steps after the last is late; any later is a gap
_RUN = 12  # so many equal spacings in a row are a step, and not readings gone missing
_JITTER = 1.2
_GAP_SHARE = 0.3  # with more gaps than this, the usual spacing is no step


@dataclass(frozen=True)
class Intervals:
    """Sorted and disjoint. `values` is NaN for a blank."""

    start_us: Ints
    end_us: Ints
    values: Floats


def duration(microseconds: float) -> str:
    """'30 s', '15 min' or '1 h'."""
    seconds = microseconds / SECOND_US
    unit, size = ("h", 3600) if seconds >= 3600 else ("min", 60) if seconds >= 60 else ("s", 1)
    return f"{seconds / size:.4g} {unit}"


def _whole_seconds(microseconds: np.ndarray) -> Ints:
    return np.asarray(np.maximum(np.round(microseconds / SECOND_US), 1), np.int64) * SECOND_US


def regular_steps(utc_us: Ints, longest_us: float) -> Ints | None:
    """The step in force after each instant, from the runs of even spacing; None without a run."""
    spacing_us = np.diff(utc_us)
    if len(spacing_us) < _RUN:
        return None
    changes = (spacing_us[1:] > _JITTER * spacing_us[:-1]) | (
        spacing_us[:-1] > _JITTER * spacing_us[1:]
    )
    starts = np.flatnonzero(np.append(True, changes))
    counts = np.diff(starts, append=len(spacing_us))
    mean_us = np.add.reduceat(spacing_us, starts) / counts
    runs = (counts >= _RUN) & (mean_us <= longest_us)
    if not runs.any() or counts[runs].sum() < len(spacing_us) / 10:
        return None
    # The mean of jittered spacings is a little off the whole minutes that were meant.
    minutes_us = np.round(mean_us[runs] / 60e6) * 60e6
    near = np.abs(minutes_us - mean_us[runs]) < 0.02 * minutes_us
    steps_us = _whole_seconds(np.where(near, minutes_us, mean_us[runs]))
    bounds: Ints = np.concatenate([[0], starts[runs][1:], [len(utc_us)]])
    return np.repeat(steps_us, bounds[1:] - bounds[:-1])


def typical_step(utc_us: Ints) -> int | None:
    """The commonest spacing, or the median one if no spacing is common."""
    if len(utc_us) < 2:
        return None
    spacing_us = _whole_seconds(np.diff(utc_us[:100_000]))
    distinct, counts = np.unique(spacing_us, return_counts=True)
    common = counts.max() >= len(spacing_us) / 5
    return int(distinct[counts.argmax()] if common else np.median(spacing_us))


def infer_steps(
    files: Sequence[Points], request: Request, hours: float, memory: dict[str, str], key: str
) -> list[Ints]:
    """For each file, the step after each instant. A file too short to show it follows the rest."""
    if request.layout.step_minutes:
        step_us = round(request.layout.step_minutes * 60) * SECOND_US
        return [np.full(len(points.utc_us), step_us) for points in files]
    longest_us = hours * HOUR_US * 1.05
    own = [regular_steps(points.utc_us, longest_us) for points in files]
    shown = [steps[-1] for steps in own if steps is not None]
    if shown:
        memory[key] = str(int(np.quantile(shown, 0.5, method="lower")))
    elif key not in memory:
        pooled = typical_step(np.unique(np.concatenate([points.utc_us for points in files])))
        if request.issued:  # the stamps of successive runs may fall between each other's
            pooled = typical_step(max((points.utc_us for points in files), key=len)) or pooled
        memory.update({key: str(pooled)} if pooled and pooled <= longest_us else {})
    result = []
    for points, steps_us in zip(files, own, strict=True):
        if steps_us is None:
            step = _irregular_step(points, int(memory.get(key, 0)), longest_us, request)
            steps_us = np.full(len(points.utc_us), step)
        distinct = np.unique(steps_us[np.diff(steps_us, prepend=0) != 0])
        points.file.notes.append(f"The step is {' or '.join(map(duration, distinct[:5]))}.")
        result.append(steps_us)
    return result


def _irregular_step(points: Points, common_us: int, longest_us: float, request: Request) -> int:
    own_us = typical_step(points.utc_us)
    sparse = len(points.utc_us) <= _RUN and common_us
    step_us = min(own_us or common_us, common_us) if sparse else own_us
    key = f"{request.section}.step_minutes"
    if not step_us:
        raise points.file.table.error(f"one reading does not show how long it lasts. Set {key}.")
    if step_us > longest_us:
        raise points.file.table.error(
            f"the readings are {duration(step_us)} apart, and the limit is "
            f"{duration(longest_us / 1.05)}. Export a finer step. If the time of day is in another "
            f"column, list both in {request.section}.time; if readings are missing, set {key}."
        )
    if not sparse and len(points.utc_us) > _RUN:
        gaps = np.mean(np.diff(points.utc_us) > STRETCH * step_us)
        if gaps > _GAP_SHARE:
            raise points.file.table.error(
                f"the readings are unevenly spaced: {gaps:.0%} come well after the usual "
                f"{duration(step_us)}. Set {key} to the longest time for which a reading holds."
            ).resolved_by(key, ())
    return step_us


def on_grid(points: Points, steps_us: Ints) -> Ints:
    """The instants, moved onto whole steps if a logger has missed them by seconds."""
    utc_us, step_us = points.utc_us, int(steps_us.min())
    past_us = (utc_us + step_us // 2) % step_us - step_us // 2
    error_us = np.abs(past_us).max()
    if not 0 < error_us <= min(step_us / 10, 60 * SECOND_US):
        return utc_us
    moved_us = utc_us - past_us
    if (np.diff(moved_us) == 0).any():
        return utc_us
    points.file.notes.append(f"Stamps were moved by up to {duration(error_us)} onto whole steps.")
    return moved_us


def to_intervals(points: Points, steps_us: Ints) -> Intervals:
    """The interval of each reading. It reaches the next reading unless there is a gap between."""
    points.file.notes.extend(filter(None, [points.label_note]))
    utc_us = on_grid(points, steps_us)
    spacing_us = np.diff(utc_us)
    joined = spacing_us <= STRETCH * steps_us[:-1]
    if gaps := int((~joined).sum()):
        longest = duration((spacing_us - steps_us[:-1]).max())
        points.file.notes.append(f"There are {gaps} gap(s) without rows, the longest of {longest}.")
    after_us = np.append(np.where(joined, spacing_us, steps_us[:-1]), steps_us[-1])
    if points.label == "start":
        return Intervals(utc_us, utc_us + after_us, points.values)
    before_us = np.where(joined, spacing_us, np.minimum(steps_us[1:], spacing_us))
    before_us = np.insert(before_us, 0, steps_us[0])
    if points.label == "end":
        return Intervals(utc_us - before_us, utc_us, points.values)
    return Intervals(utc_us - (before_us + 1) // 2, utc_us + after_us // 2, points.values)
