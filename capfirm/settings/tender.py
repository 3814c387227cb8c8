"""`[tender]`: the rules of the contract. Powers are shares of `site.capacity_kw`."""

import re
import tomllib
from datetime import time
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from capfirm.settings.base import (
    Clock,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    suggestion,
)

PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}
MINUTES_A_DAY = 1440


def _minutes(window: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,2}):([0-5]\d)\s*[-–]\s*(\d{1,2}):([0-5]\d)", window.strip())
    if found:
        start, end = (int(found[i]) * 60 + int(found[i + 1]) for i in (1, 3))
        if start < end <= MINUTES_A_DAY:
            return start, end
    raise ValueError(
        f'{window!r} is not a window within one day. Write it as "19:00-21:00", '
        'and one that crosses midnight as two: "23:00-24:00", "00:00-01:00".'
    )


def _window(window: str) -> str:
    _minutes(window)
    return window


def _preset(name: Any) -> dict[str, Any]:
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(
            f"preset {name!r} does not exist.{suggestion(str(name), PRESETS)} "
            f"The presets are {', '.join(PRESETS)}."
        )
    rules = tomllib.loads(PRESETS[name].read_text(encoding="utf-8"))
    return _preset(rules.pop("extends")) | rules if "extends" in rules else rules


class DeviationCharge(Section):
    beyond: Share
    """Deviation from the engagement at which this tier starts."""
    price_multiple: Positive
    """Charge for the energy within this tier, as a multiple of the period's price."""


class Hinge(NamedTuple):
    """One term of the penalty. With d = max(0, deviation - beyond), all per unit of the rating,
    a period costs hours × price × (linear × d + quadratic × d²)."""

    beyond: float
    linear: float
    quadratic: float


Limit = Annotated[Number, Field(ge=-1, le=1)]


class Tender(Section):
    preset: str = "cre-zni-2019"
    """The rules to start from. Any other key overrides them."""
    period_minutes: Literal[5, 10, 15, 20, 30, 60] = 15
    """Length of a planning period."""
    peak_windows: tuple[Annotated[str, AfterValidator(_window)], ...]
    """Peak hours on the site's clock. `[]` drops the peak option."""
    peak_bonus_eur_per_mwh: NonNegative
    """Added to the price during peak hours."""
    deadband: Share
    """Deviation from the engagement that is free."""
    ramp: Positive
    """Largest change of the engagement into an off-peak period."""
    peak_ramp: Positive
    """Largest change of the engagement into a peak period."""
    engagement_min: Limit
    """Lowest off-peak engagement. Negative is withdrawal."""
    peak_engagement_min: Limit
    """Lowest peak engagement."""
    engagement_max: Number = Field(gt=0, le=2)
    """Highest engagement."""
    production_min: Limit
    """Lowest off-peak power at the grid connection."""
    peak_production_min: Limit
    """Lowest peak power at the grid connection."""
    production_max: Number = Field(gt=0, le=2)
    """Highest power at the grid connection."""
    penalty_factor: NonNegative = 1.0
    """Multiplies the penalty."""
    deviation_charges: tuple[DeviationCharge, ...] = Field((), max_length=5)
    """Linear tiers in place of (5b): `[{ beyond = 0.01, price_multiple = 5 }]`."""
    over_delivery: Literal["forfeit", "charged"] = "forfeit"
    """Above the band, the period's revenue is lost, or the excess is charged like a shortfall."""
    breach_price_multiple: NonNegative = 5.0
    """Charge for energy outside the production limits, as a multiple of the period's price."""
    min_storage_kwh_per_kw: NonNegative = 0.0
    """Smallest battery ratio that the tender admits."""
    nomination_deadline: Clock = time(16)
    """When the engagement is due on the day before, on the site's clock."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return _preset(given.get("preset", cls.model_fields["preset"].default)) | given

    @model_validator(mode="after")
    def _limits_leave_room(self) -> Self:
        for kind in ("engagement", "production"):
            for low in (f"{kind}_min", f"peak_{kind}_min"):
                if getattr(self, low) >= getattr(self, f"{kind}_max"):
                    raise ValueError(f"{low} must be below {kind}_max. Lower it.")
        return self

    @model_validator(mode="after")
    def _windows_fit_periods(self) -> Self:
        for window in self.peak_windows:
            if any(minute % self.period_minutes for minute in _minutes(window)):
                raise ValueError(
                    f"peak_windows: {window!r} cuts a {self.period_minutes}-minute period. "
                    "Move it, or change period_minutes."
                )
        return self

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        tiers = self.deviation_charges
        if tiers and tiers[0].beyond < self.deadband:
            raise ValueError(
                f"deviation_charges start at {tiers[0].beyond}, inside the deadband of "
                f"{self.deadband}. Set deadband = {tiers[0].beyond}, or start them later."
            )
        for lower, upper in pairwise(tiers):
            if upper.beyond <= lower.beyond or upper.price_multiple <= lower.price_multiple:
                raise ValueError(
                    "deviation_charges must rise in both beyond and price_multiple: the planner "
                    "needs a charge that grows with the deviation. Reorder or merge the tiers."
                )
        return self

    @property
    def peak_minutes(self) -> tuple[tuple[int, int], ...]:
        """Start and end of each peak window, in minutes after midnight."""
        return tuple(_minutes(window) for window in self.peak_windows)

    @property
    def hinges(self) -> tuple[Hinge, ...]:
        """The penalty as a sum of hinges: one for (5b), or one for each tier."""
        factor = self.penalty_factor
        if not self.deviation_charges:
            return (Hinge(self.deadband, 4 * self.deadband * factor, factor),)
        below = [0.0, *(tier.price_multiple for tier in self.deviation_charges)]
        return tuple(
            Hinge(tier.beyond, (tier.price_multiple - multiple) * factor, 0.0)
            for tier, multiple in zip(self.deviation_charges, below, strict=False)
        )
