"""`[operation]`: the plant as built, and when `capfirm serve` does what."""

import re
from contextlib import suppress
from datetime import datetime, time
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from capfirm.settings.base import Clock, Flag, Section, Whole
from capfirm.settings.dispatch import Price, Ratio
from capfirm.settings.inputs import Metered, Names

_NICKNAMES = {"@hourly", "@daily", "@midnight", "@weekly", "@monthly", "@yearly", "@annually"}
# Minute, hour, day, month and weekday. Prefect also takes a second and years after them. Only one
# second is allowed here, as each firing starts a process.
_CRON = re.compile(
    r"([\d*,/-]+ [\d*,/-]+ (?:\?|[\dL*,/-]+) [\w*,/-]+ (?:\?|[\w*,/-]+|\w+#\d(?:,\w+#\d)*))"
    r"(?: [0-5]?\d(?: (?:\*|20\d\d(?:[-,]20\d\d)*))?)?",
    re.ASCII,
)
# Only cronsim takes these: 5L, L/2, 1-2-3, and 7 for Sunday when a second follows.
_NOT_PREFECT = re.compile(r"\dL|\bL/|-\w+-|^(\S+ ){4}\S*7\S* ")


def _fires(line: str) -> str:
    """Check a cron line without Prefect, which is slow to import and takes one that never fires."""
    if not line or line.lower() in _NICKNAMES:
        return line
    from cronsim import CronSim, CronSimError

    found = _CRON.fullmatch(" ".join(line.upper().split()))
    if found and not _NOT_PREFECT.search(found[0]):
        # Unlike cronsim, Prefect writes 5L as L5, and lets a range wrap round. Such a range fires
        # if its ends do.
        plain = re.sub(r"\bL(\d)", r"\1L", found[1].replace("?", "*"))
        for spelling in (plain, re.sub(r"(\w+)-(\w+)(/[1-9]\d*)?", r"\1,\2", plain)):
            with suppress(CronSimError, StopIteration):
                next(CronSim(spelling, datetime(2000, 1, 1)))
                return line
    raise ValueError(
        f"{line!r} is not a cron line that ever fires, or it fires more than once a minute. Write "
        'minute, hour, day, month and weekday, as in "30 6 * * *", or "" for never.'
    )


Cron = Annotated[str, AfterValidator(_fires)]


class Readings(Metered):
    path: Names
    """File, folder or glob, or a list of them, relative to the study file."""
    power: Names
    """The column of power or energy, export positive; or a list of columns to add up."""


class Meter(Readings):
    withdrawal: Names | None = None
    """For a meter that counts each way apart, the column of what was drawn from the grid."""


class Schedule(Readings):
    counter: Flag | None = False
    """Whether the energy is a running total."""


class Operation(Section):
    battery_ratio: Ratio | None = None
    """The battery that was built. By default the grid's only ratio, else the recommended one."""
    price_eur_per_mwh: Price | None = None
    """The contract's off-peak price. By default the grid's only price, unless
    `grid.price_is_placeholder` is set; else the break-even price."""
    folder: str = Field("nominations", min_length=1)
    """Where nominations are written as CSV, relative to the study file."""
    decimals: Whole = Field(3, ge=0, le=6)
    """Decimals of a kW that a nomination is rounded to."""
    lead_minutes: Whole = Field(60, ge=5, le=720)
    """How long before `tender.nomination_deadline` the schedule nominates."""
    backfill_days: Whole = Field(7, ge=0, le=366)
    """How many days back the schedule makes up for nominations that it missed."""
    load_schedule: Cron = "5 * * * *"
    """When to load new files: a cron line on the site's clock, or `""` for never."""
    settle_schedule: Cron = "30 6 * * *"
    """When to settle nominated days, likewise."""
    sizing_schedule: Cron = "15 1 * * 0"
    """When to run the sizing study again, likewise."""
    meter: Meter | None = None
    """The meter at the grid connection, export positive. With it, `settle` checks the invoice."""
    schedule: Schedule | None = None
    """Engagements that were made without capfirm, for that check."""
    prices_published: Clock = time(13)
    """When the market publishes tomorrow's prices, on the site's clock. A nomination that is due
    before then is planned on the prices of earlier days."""

    @model_validator(mode="after")
    def _schedule_has_a_meter(self) -> Self:
        if self.schedule and not self.meter:
            raise ValueError("schedule is priced against a meter. Add [operation.meter].")
        return self
