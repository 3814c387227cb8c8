"""A running plant's readings by day: its PV, its grid meter, and schedules made elsewhere."""

from datetime import date

import numpy as np
import polars as pl

from capfirm.core.errors import InputError
from capfirm.core.progress import say
from capfirm.operation.known import scratch_run
from capfirm.preparation.loading import load_files
from capfirm.preparation.staging import stage
from capfirm.settings.inputs import Metered
from capfirm.settings.operation import Meter
from capfirm.simulation.days import Day, Generation
from capfirm.warehouse.reader import beside
from capfirm.warehouse.runs import Run

MOST_POWER = 2.2  # share of the rating, either way: above what any tender allows

Days = dict[date, pl.DataFrame]  # each with `day, period_start, minute_of_day, kw`


def complete_pv(run: Run) -> Days:
    """The days whose PV is complete. Missing weather and `period.exclude` do not matter here."""
    periods = run.database.frame(
        """
        SELECT day, period_start, minute_of_day, greatest(value, 0) AS kw
        FROM intermediate.filled_periods AS filled
        JOIN raw.calendar USING (study, period_start)
        JOIN (SELECT study, day FROM intermediate.days WHERE covered_share >= 0.75)
            USING (study, day)
        WHERE study = ? AND quantity = 'pv_kw'
        QUALIFY bool_and(value IS NOT NULL AND NOT is_impossible) OVER (PARTITION BY day)
        ORDER BY period_start
        """,
        run.study.name,
    )
    return _by_day(periods)


def grid_meter(run: Run, meter: Meter) -> Days:
    """The net power at the grid connection, export positive."""
    periods = _staged(run, "operation.meter", meter)
    if meter.withdrawal:
        register = meter.model_copy(update={"power": meter.withdrawal})
        drawn = _staged(run, "operation.meter", register).select("period_start", drawn="kw")
        periods = periods.join(drawn, on="period_start", how="left", maintain_order="left")
        periods = periods.with_columns(pl.col("kw") - pl.col("drawn").abs()).drop("drawn")
    return _by_day(periods)


def outside_schedules(run: Run) -> Days:
    schedule = run.study.operation.schedule
    return _by_day(_staged(run, "operation.schedule", schedule)) if schedule else {}


def _staged(run: Run, section: str, source: Metered) -> pl.DataFrame:
    """The whole days of `source`, null in a period that is not wholly read.

    The files are staged like PV in a warehouse of their own, but never rescaled or filled in.
    """
    study = run.study
    bare = study.model_copy(update=dict.fromkeys(["pv", "wind", "weather", "market"]))
    with scratch_run(bare, beside(run.warehouse, "none")) as scratch:
        load_files(scratch, section, source)
        stage(scratch)
        periods = scratch.database.frame(
            """
            SELECT day, period_start, minute_of_day, if(covered_share > 0.999, value, NULL) AS kw
            FROM raw.calendar
            LEFT JOIN intermediate.merged_periods USING (study, period_start)
            QUALIFY count(kw) OVER (PARTITION BY day) > 0
            ORDER BY period_start
            """
        )
        notes = scratch.database.rows("SELECT DISTINCT unnest(notes) FROM raw.files ORDER BY ALL")
    run.input_hashes |= scratch.input_hashes
    if notes:
        say(f"Reading {section}: {' '.join(note for (note,) in notes)}")
    too_large = periods.filter(pl.col("kw").abs() > MOST_POWER * study.site.capacity_kw)
    for _, start, _, kw in too_large.head(1).rows():
        raise InputError(
            f"{study.path}: {section} gives {kw:,g} kW at {start:%Y-%m-%d %H:%M} UTC, on a plant "
            f"of {study.site.capacity_kw:,g} kW. Check {section}.unit, or correct that reading."
        )
    return periods


def day_of(periods: pl.DataFrame, capacity_kw: float) -> Day:
    """One of the `Days` as the controllers take it. The readings also serve as the forecast."""
    power = periods["kw"].to_numpy() / capacity_kw
    return Day(
        date=periods["day"][0],
        start=periods["period_start"].to_numpy(),
        minute=periods["minute_of_day"].to_numpy().astype(np.int64),
        generation={"pv": Generation.known(power)},
        probability=np.ones(1),
    )


def _by_day(periods: pl.DataFrame) -> Days:
    return {rows["day"][0]: rows for rows in periods.partition_by("day")}
