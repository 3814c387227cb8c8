"""`[operation]`: the plant as built, and when `capfirm serve` does what."""

from pydantic import Field

from capfirm.settings.base import Section, Whole
from capfirm.settings.dispatch import Price, Ratio


class Operation(Section):
    battery_ratio: Ratio | None = None
    """The battery that was built. By default the grid's only ratio, else the recommended one."""
    price_eur_per_mwh: Price | None = None
    """The contract's off-peak price. By default the grid's only one, else the break-even price."""
    folder: str = Field("nominations", min_length=1)
    """Where nominations are written as CSV, relative to the study file."""
    decimals: Whole = Field(3, ge=0, le=6)
    """Decimals of a kW that a nomination is rounded to."""
    lead_minutes: Whole = Field(60, ge=5, le=720)
    """How long before `tender.nomination_deadline` the schedule nominates."""
    backfill_days: Whole = Field(7, ge=0, le=366)
    """How many days back the schedule makes up for nominations that it missed."""
    load_schedule: str = "5 * * * *"
    """When to load new files: a cron line on the site's clock, or `""` for never."""
    settle_schedule: str = "30 6 * * *"
    """When to settle nominated days, likewise."""
    sizing_schedule: str = "15 1 * * 0"
    """When to run the sizing study again, likewise."""
