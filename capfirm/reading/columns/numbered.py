"""Rows that give a date and the number of a period in it, as grid operators' files do."""

import re
from dataclasses import replace

import numpy as np

from capfirm.reading.cells import PERIOD_MINUTES
from capfirm.reading.columns.stamps import DAY_US, Stamps
from capfirm.reading.tables.table import Table

_MINUTES_BY_COUNT = {24: 60, 48: 30, 96: 15, 144: 10, 288: 5}
_MINUTE_US = DAY_US // 1440


def at_period_ends(
    stamps: Stamps, table: Table, name: str, step_minutes: float | None, key: str
) -> Stamps:
    """Move `stamps` from their date's midnight to the end of their period in the column `name`."""
    assert stamps.numbers is not None
    if stamps.numbers.min() > 1:
        raise table.error(
            "no period is numbered 0 or 1, so it is unknown where their count starts. "
            "Export whole days, or give times of day."
        )
    numbers = stamps.numbers - stamps.numbers.min() + 1
    minutes = step_minutes or _step_minutes(numbers, stamps, table, name, key)
    elapsed_us = np.round(numbers * minutes * _MINUTE_US).astype(np.int64)
    return replace(stamps, clock_us=stamps.clock_us + elapsed_us, elapsed_us=elapsed_us)


def _step_minutes(numbers: np.ndarray, stamps: Stamps, table: Table, name: str, key: str) -> int:
    """The step at which the numbers fill a day.

    One day alone may be unfinished, so it counts only if the column's name gives the same step.
    """
    named = [step for words, step in PERIOD_MINUTES.items() if re.search(words, name, re.I)]
    day = stamps.date_index + stamps.clock_us  # one of the two tells the dates apart
    for count, minutes in _MINUTES_BY_COUNT.items():
        whole_days = len(np.unique(day[numbers == count]))
        if numbers.max() <= count * 25 // 24 and whole_days >= (1 if minutes in named else 2):
            return minutes
    raise table.error(
        f"the periods' numbers do not show how long one lasts. Set {key}."
    ).resolved_by(key, map(str, _MINUTES_BY_COUNT.values()))
