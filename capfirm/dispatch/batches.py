"""Selects days from a batch, and writes them back.

A batch is a dataclass whose arrays all have the day as their first axis. It may also hold `Rules`.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from capfirm.core.arrays import Ints
from capfirm.dispatch.problem import Rules

ByDay = TypeVar("ByDay", bound=Any)


def take(batch: ByDay, days: Ints) -> ByDay:
    """A copy of `batch` that holds only `days`."""
    selected = {
        name: value.on_days(days) if isinstance(value, Rules) else value[days]
        for name, value in vars(batch).items()
        if isinstance(value, np.ndarray | Rules)
    }
    return replace(batch, **selected)


def put(batch: ByDay, days: Ints, part: ByDay) -> None:
    """Overwrite `days` of a batch of arrays with `part`."""
    for name, array in vars(batch).items():
        array[days] = getattr(part, name)
