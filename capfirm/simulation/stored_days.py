"""Keeps the simulated days in the warehouse bit for bit, so that their solves keep their keys."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from capfirm.simulation.days import Day, Generation
from capfirm.warehouse.runs import Run

_DAYS_A_STATEMENT = 100  # which bounds the memory that the copies take


def store_days(run: Run, days: list[Day]) -> None:
    """Store every array of each day and of its generators."""
    run.database.replace("results.day_arrays", run.study.name)
    for first in range(0, len(days), _DAYS_A_STATEMENT):
        rows = [
            {"day": day.date, "generator": generator, "field": field}
            | {"dtype": array.dtype.str, "shape": list(array.shape), "content": array.tobytes()}
            for day in days[first : first + _DAYS_A_STATEMENT]
            for generator, owner in [(None, day), *day.generation.items()]
            for field, array in vars(owner).items()
            if isinstance(array, np.ndarray)
        ]
        run.database.append("results.day_arrays", rows, study=run.study.name)


def stored_days(run: Run) -> list[Day]:
    """The days as `store_days` was given them."""
    found: dict[date, dict[Any, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for day, generator, field, dtype, shape, content in run.database.rows(
        "SELECT * EXCLUDE (study) FROM results.day_arrays WHERE study = ? ORDER BY rowid",
        run.study.name,
    ):
        found[day][generator][field] = np.frombuffer(content, dtype).reshape(shape).copy()
    return [
        Day(
            date=day,
            generation={name: Generation(**each) for name, each in arrays.items() if name},
            **arrays[None],
        )
        for day, arrays in found.items()
    ]
