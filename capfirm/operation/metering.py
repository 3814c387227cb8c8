"""A running plant's readings by day: its output, its grid meter, and schedules made elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from capfirm.core.arrays import Floats
from capfirm.core.errors import InputError
from capfirm.core.progress import say
from capfirm.operation.known import scratch_run
from capfirm.operation.market_prices import DayPrices
from capfirm.operation.terms import Terms
from capfirm.preparation.loading import load_files
from capfirm.preparation.staging import stage
from capfirm.settings.inputs import Metered
from capfirm.settings.operation import Meter
from capfirm.settings.plant import Generator
from capfirm.simulation.days import Day, Generation
from capfirm.warehouse.reader import beside
from capfirm.warehouse.runs import Run

MOST_POWER = 2.2  # share of the rating, either way: above what any tender allows

Days = dict[date, pl.DataFrame]  # each with `day, period_start, minute_of_day, kw`


@dataclass(frozen=True)
class Measured:
    """What is known of the past days: each generator's output, and the market prices."""

    output: Mapping[Generator, Days]  # only the days that are complete
    prices: Mapping[date, DayPrices]

    def lacking_output(self, day: date, terms: Terms) -> list[Generator]:
        return [name for name in terms.generators if day not in self.output.get(name, {})]

    def lacks_prices(self, day: date, terms: Terms) -> bool:
        return bool(terms.market_capture) and day not in self.prices

    def prices_of(self, day: date, terms: Terms) -> DayPrices | None:
        """None if the terms need no prices, or the day has none."""
        return self.prices.get(day) if terms.market_capture else None

    def price_day(self, day: date, terms: Terms) -> date | None:
        """The date in the price files whose prices the day takes, if it needs any."""
        prices = self.prices_of(day, terms)
        return prices.price_day if prices else None

    def day(self, day: date, terms: Terms) -> Day | None:
        """The day as a controller takes it, or None if it lacks something that `terms` need."""
        if self.lacking_output(day, terms) or self.lacks_prices(day, terms):
            return None
        frames = {name: self.output[name][day] for name in terms.generators}
        output = {name: rows["kw"].to_numpy() / terms.capacity_kw for name, rows in frames.items()}
        prices = self.prices_of(day, terms)
        return day_of(frames[terms.generators[0]], output, prices.eur_per_mwh if prices else None)


class StoredKeys:
    """The hashes of the inputs from which a table's days were last settled."""

    def __init__(self, run: Run, table: str) -> None:
        sql = f"SELECT day, inputs_key, price_day FROM {table} WHERE study = ?"
        self._rows = {row["day"]: row for row in run.database.records(sql, run.study.name)}

    def __contains__(self, day: date) -> bool:
        return day in self._rows

    def is_outdated(self, day: date, inputs_key: int, price_day: date | None) -> bool:
        """Whether to settle the day. Another year's prices never replace the day's own."""
        if day not in self._rows:
            return True
        stored = self._rows[day]
        if stored["price_day"] == day and price_day not in (day, None):
            return False
        return (stored["inputs_key"], stored["price_day"]) != (inputs_key, price_day)


def complete_output(run: Run, generator: Generator) -> Days:
    """The days on which the generator was wholly read, whatever the weather or `period.exclude`."""
    periods = run.database.frame(
        """
        SELECT day, period_start, minute_of_day, greatest(value, 0) AS kw
        FROM intermediate.filled_periods
        JOIN raw.calendar USING (study, period_start)
        SEMI JOIN (FROM intermediate.generator_days WHERE generator = $2 AND is_complete)
            USING (study, day)
        WHERE study = $1 AND quantity = $2 || '_kw'
        ORDER BY period_start
        """,
        run.study.name,
        generator,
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
    """The days on which `source` has readings. A period that is not wholly read is null.

    The files are staged in an empty scratch warehouse. They are never rescaled or filled in.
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


def day_of(
    periods: pl.DataFrame, output: Mapping[Generator, Floats], prices: Floats | None = None
) -> Day:
    """The day of these `periods`. The `output`, per unit, also serves as the forecast."""
    return Day(
        date=periods["day"][0],
        start=periods["period_start"].to_numpy(),
        minute=periods["minute_of_day"].to_numpy().astype(np.int64),
        generation={name: Generation.known(power) for name, power in output.items()},
        probability=np.ones(1),
        market_price=prices,
    )


def _by_day(periods: pl.DataFrame) -> Days:
    return {rows["day"][0]: rows for rows in periods.partition_by("day")}
