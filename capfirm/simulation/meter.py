"""PV at the meter's own step, for a replay."""

from dataclasses import replace
from math import gcd

import numpy as np

from capfirm.core.errors import InputError
from capfirm.preparation.checking import step_minutes
from capfirm.simulation.days import Day
from capfirm.warehouse.runs import Run


def with_meter(run: Run, days: list[Day]) -> list[Day]:
    """The days with their `meter` filled in. Each period keeps its staged mean.

    A step that does not divide the period is split into the longest that does: 10 minutes into 5.
    """
    study = run.study
    period_s, meter_s = 60 * study.tender.period_minutes, round(60 * step_minutes(run, "pv"))
    if meter_s >= period_s:
        raise InputError(
            f"{study.path}: dispatch.replay needs PV finer than the {period_s // 60}-minute "
            f"period, and the files have a step of {meter_s / 60:g} minutes. Remove the key."
        )
    step_s = gcd(period_s, meter_s)
    middles = ((np.arange(period_s // step_s) + 0.5) * step_s * 1e6).astype("m8[us]")
    readings = run.database.frame(
        "SELECT interval_start, interval_end, greatest(value, 0) AS pv_kw "
        "FROM staging.readings JOIN raw.files USING (study, file_key) "
        "WHERE study = ? AND quantity = 'pv_kw' AND NOT is_impossible "
        "ORDER BY interval_start, if(repeats = 'last', file_order, -file_order)",
        study.name,
    )
    begin, end, pv_kw = (column.to_numpy() for column in readings)

    def metered(day: Day) -> Day:
        pv = day.generation["pv"]
        instants = day.start[:, None] + middles
        row = begin.searchsorted(instants, side="right") - 1
        measured = (row >= 0) & (instants < end[row])
        mean = pv.output[:, None]
        shape = np.where(measured, pv_kw[row] / study.site.capacity_kw, mean)
        level = shape.mean(axis=1, keepdims=True)
        meter = np.divide(shape * mean, level, out=np.zeros_like(shape) + mean, where=level > 0)
        return replace(day, generation={"pv": replace(pv, meter=meter)})

    return [metered(day) for day in days]
