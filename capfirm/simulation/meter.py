"""Each generator's output at the meter's own step, for a replay."""

from collections.abc import Callable
from dataclasses import replace
from math import gcd

import numpy as np

from capfirm.core.arrays import Floats, Times
from capfirm.core.errors import InputError
from capfirm.core.history import Generator
from capfirm.preparation.checking import step_minutes
from capfirm.simulation.days import Day
from capfirm.warehouse.runs import Run


def with_meter(run: Run, days: list[Day]) -> list[Day]:
    """The days with each generator's `meter` filled in. Each period keeps its staged mean.

    All generators share one step: the longest that divides the period and each finer meter's step.
    A meter of 10 minutes in periods of 15 is thus replayed at 5 minutes.
    """
    study = run.study
    period_s = 60 * study.tender.period_minutes
    meters_s = [round(60 * step_minutes(run, name)) for name in study.generators]
    if min(meters_s) >= period_s:
        raise InputError(
            f"{study.path}: dispatch.replay needs output finer than the {period_s // 60}-minute "
            f"period, and the files have a step of {min(meters_s) / 60:g} minutes. Remove the key."
        )
    step_s = gcd(period_s, *(meter_s for meter_s in meters_s if meter_s < period_s))
    middles = ((np.arange(period_s // step_s) + 0.5) * step_s * 1e6).astype("m8[us]")
    meters = {name: _meter(run, name) for name in study.generators}

    def metered(day: Day) -> Day:
        instants = day.start[:, None] + middles
        generation = {
            name: replace(each, meter=_scaled_to_means(meters[name](instants), each.output))
            for name, each in day.generation.items()
        }
        return replace(day, generation=generation)

    return [metered(day) for day in days]


def _meter(run: Run, generator: Generator) -> Callable[[Times], Floats]:
    """A function from instants to the generator's reading per unit of the rating, or NaN."""
    readings = run.database.frame(
        "SELECT interval_start, interval_end, greatest(value, 0) AS output_kw "
        "FROM staging.readings JOIN raw.files USING (study, file_key) "
        "WHERE study = ? AND quantity = ? AND NOT is_impossible "
        "ORDER BY interval_start, if(repeats = 'last', file_order, -file_order)",
        run.study.name,
        f"{generator}_kw",
    )
    begin, end, output_kw = (column.to_numpy() for column in readings)

    def read(instants: Times) -> Floats:
        row = begin.searchsorted(instants, side="right") - 1
        is_measured = (row >= 0) & (instants < end[row])
        return np.where(is_measured, output_kw[row] / run.study.site.capacity_kw, np.nan)

    return read


def _scaled_to_means(readings: Floats, means: Floats) -> Floats:
    """The (period, step) `readings` scaled to each period's mean, which also fills their gaps."""
    mean = means[:, None]
    shape = np.where(np.isnan(readings), mean, readings)
    level = shape.mean(axis=1, keepdims=True)
    return np.divide(shape * mean, level, out=np.zeros_like(shape) + mean, where=level > 0)
