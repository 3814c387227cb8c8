"""Windows of the day on the site's clock, written as "19:00-21:00"."""

import re
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from capfirm.core.arrays import Ints, Mask

MINUTES_A_DAY = 1440


def start_and_end(window: str) -> tuple[int, int]:
    """Both in minutes after midnight."""
    found = re.fullmatch(r"(\d{1,2}):([0-5]\d)\s*[-–]\s*(\d{1,2}):([0-5]\d)", window.strip())
    if found:
        start, end = (int(found[i]) * 60 + int(found[i + 1]) for i in (1, 3))
        if start < end <= MINUTES_A_DAY:
            return start, end
    raise ValueError(
        f'{window!r} is not a window within one day. Write it as "19:00-21:00", '
        'and one that crosses midnight as two: "23:00-24:00", "00:00-01:00".'
    )


def _checked(window: str) -> str:
    start_and_end(window)
    return window


Window = Annotated[str, AfterValidator(_checked)]


def check_fit(key: str, windows: Iterable[str], period_minutes: int) -> None:
    """Raise `ValueError` if one of the windows of `key` starts or ends inside a period."""
    for window in windows:
        if any(minute % period_minutes for minute in start_and_end(window)):
            raise ValueError(
                f"{key}: {window!r} cuts a {period_minutes}-minute period. "
                "Move it, or change period_minutes."
            )


def within(windows: Iterable[str], minute: Ints) -> Mask:
    """Whether each `minute` after midnight lies in one of the windows."""
    inside = np.zeros(minute.shape, dtype=np.bool_)
    for start, end in map(start_and_end, windows):
        inside |= (start <= minute) & (minute < end)
    return inside


def clock_time(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def windows_of(is_inside: Mask) -> tuple[str, ...]:
    """The fewest windows that cover the marked periods of a day of 24 hours."""
    edges = np.flatnonzero(np.diff(is_inside, prepend=False, append=False))
    minutes = edges.reshape(-1, 2) * (MINUTES_A_DAY // len(is_inside))
    return tuple(f"{clock_time(start)}-{clock_time(end)}" for start, end in minutes.tolist())
