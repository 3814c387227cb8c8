"""`[tender]`: the rules of the contract. Powers are shares of `site.capacity_kw`."""

import re
from datetime import time
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from capfirm.settings.base import (
    Clock,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Whole,
    distinct,
)
from capfirm.settings.presets import preset_rules

MINUTES_A_DAY = 1440
# The validation context of a stored contract. A key that the contract lacks takes its default, not
# the preset's value. So the default of a key must leave an older contract as it was.
WITHOUT_PRESET = "without preset"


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


class DeviationCharge(Section):
    beyond: Share
    """Deviation from the engagement at which this tier starts."""
    price_multiple: NonNegative = 0.0
    """Charge for the energy within this tier, as a multiple of the period's price."""
    eur_per_mwh: NonNegative = 0.0
    """Fixed charge for the energy within this tier, added to the other."""


_FREE = DeviationCharge(beyond=0)


def _convex(tiers: tuple[DeviationCharge, ...]) -> tuple[DeviationCharge, ...]:
    """The search tries many prices, so neither part of a rate may fall while the other rises."""
    if any(not (tier.price_multiple or tier.eur_per_mwh) for tier in tiers):
        raise ValueError("a tier charges nothing. Give it a price_multiple or an eur_per_mwh.")
    for inner, outer in pairwise(tiers):
        rises = outer.price_multiple - inner.price_multiple, outer.eur_per_mwh - inner.eur_per_mwh
        if outer.beyond <= inner.beyond or min(rises) < 0 or max(rises) == 0:
            raise ValueError(
                f"the tiers must rise, and the one beyond {outer.beyond} does not: the planner "
                "needs a charge that is convex at any price. Each must start further out than the "
                "last, raise its price_multiple or its eur_per_mwh, and lower neither. Reorder or "
                "merge them."
            )
    return tiers


def _in_order(times: tuple[time, ...]) -> tuple[time, ...]:
    return times and tuple(sorted(distinct(times)))


class Hinge(NamedTuple):
    """One term of the penalty. With d the deviation past the start of its tier, per unit of the
    rating, a period costs hours × (price × (linear × d + quadratic × d²) + fixed × d)."""

    beyond: float
    linear: float
    quadratic: float
    fixed: float = 0.0


Tiers = Annotated[tuple[DeviationCharge, ...], Field(max_length=5), AfterValidator(_convex)]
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
    """Multiplies the deviation charges."""
    deviation_charges: Tiers = ()
    """Linear tiers in place of (5b): `[{ beyond = 0.01, price_multiple = 5 }]`."""
    over_delivery: Literal["forfeit", "charged"] = "forfeit"
    """Above the band, the period's revenue is lost, or the excess is charged."""
    breach_price_multiple: NonNegative = 5.0
    """Charge for energy outside the production limits, as a multiple of the period's price."""
    min_storage_kwh_per_kw: NonNegative = 0.0
    """Smallest battery ratio that the tender admits."""
    nomination_deadline: Clock = time(16)
    """When the engagement is due on the day before, on the site's clock."""
    over_delivery_charges: Tiers | None = None
    """The tiers above the engagement, where they differ from `deviation_charges`. `[]` is free."""
    capacity_weight: Share = 1.0
    """X: a tier starts at `beyond` × (X + (1 − X) × engagement)."""
    peak_obligation: Number = Field(0.0, ge=0, le=2)
    """Power that is due in each peak period, and may be missed at a price."""
    peak_shortfall_multiple: NonNegative = 0.0
    """Charge for energy short of `peak_obligation`, as a multiple of the period's price."""
    min_storage_kw_per_kw: NonNegative = 0.0
    """Smallest battery power that the tender admits."""
    revision_times: Annotated[tuple[Clock, ...], AfterValidator(_in_order)] = ()
    """When the engagement may be changed on the day itself, on the site's clock."""
    revision_lead_minutes: Whole = Field(0, ge=0)
    """A revision changes only the periods that start at least this much later."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or info.context == WITHOUT_PRESET:
            return given
        return preset_rules(given.get("preset", cls.model_fields["preset"].default)) | given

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
    def _revisions_fit_periods(self) -> Self:
        period = self.period_minutes
        for at in self.revision_times:
            minute = 60 * at.hour + at.minute
            if minute % period or at.second or at.microsecond:
                raise ValueError(
                    f"revision_times: {at} is not the start of a {period}-minute period. "
                    "Move it, or change period_minutes."
                )
            if minute + self.revision_lead_minutes > MINUTES_A_DAY - period:
                raise ValueError(
                    f"revision_times: {at} leaves no period of the day to revise, with "
                    f"revision_lead_minutes = {self.revision_lead_minutes}. Remove it."
                )
        return self

    @model_validator(mode="after")
    def _charges_fit_the_band(self) -> Self:
        if self.over_delivery_charges is not None and self.over_delivery == "forfeit":
            raise ValueError(
                'over_delivery_charges need over_delivery = "charged". Set that, or remove them.'
            )
        for key in ("deviation_charges", "over_delivery_charges"):
            if (tiers := getattr(self, key)) and tiers[0].beyond < self.deadband:
                raise ValueError(
                    f"{key} start at {tiers[0].beyond}, inside the deadband of "
                    f"{self.deadband}. Set deadband = {tiers[0].beyond}, or start them later."
                )
        for key in ("engagement_min", *["peak_engagement_min"] * bool(self.peak_windows)):
            if self.capacity_weight < 1 and getattr(self, key) < 0:
                raise ValueError(
                    f"capacity_weight = {self.capacity_weight:g} makes the tiers follow the "
                    f"engagement, which then cannot be negative. Set {key} = 0."
                )
        return self

    @property
    def peak_minutes(self) -> tuple[tuple[int, int], ...]:
        """Start and end of each peak window, in minutes after midnight."""
        return tuple(_minutes(window) for window in self.peak_windows)

    @property
    def hinges(self) -> tuple[Hinge, ...]:
        """The penalty below the engagement: one hinge for (5b), or one for each tier."""
        factor = self.penalty_factor
        paper = Hinge(self.deadband, 4 * self.deadband * factor, factor)
        return self._hinges(self.deviation_charges) or (paper,)

    @property
    def over_hinges(self) -> tuple[Hinge, ...]:
        """The penalty above the engagement. A forfeit is a cliff, and no hinge."""
        if self.over_delivery_charges is not None:
            return self._hinges(self.over_delivery_charges)
        return self.hinges if self.over_delivery == "charged" else ()

    def _hinges(self, tiers: tuple[DeviationCharge, ...]) -> tuple[Hinge, ...]:
        return tuple(
            Hinge(
                beyond=outer.beyond,
                linear=(outer.price_multiple - inner.price_multiple) * self.penalty_factor,
                quadratic=0.0,
                fixed=(outer.eur_per_mwh - inner.eur_per_mwh) * self.penalty_factor,
            )
            for inner, outer in pairwise((_FREE, *tiers))
        )
