"""`[tender]`: the rules of the contract. Powers are shares of `site.capacity_kw`."""

from collections.abc import Sequence
from datetime import time
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from capfirm.core.arrays import Floats, Ints, Mask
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
from capfirm.settings.supply import PeriodTerms, Power, SupplyEntry, terms_by_month
from capfirm.settings.windows import (
    MINUTES_A_DAY,
    Window,
    check_fit,
    start_and_end,
    windows_of,
    within,
)

# The validation context of a stored contract. A key that the contract lacks takes its default, not
# the preset's value. So the default of a key must leave an older contract as it was.
WITHOUT_PRESET = "without preset"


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
    peak_windows: tuple[Window, ...]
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
    peak_obligation: Power = 0.0
    """Power that is due in each peak period: a short way to write a first entry of `supply`."""
    peak_shortfall_multiple: NonNegative = 0.0
    """Charge for energy short of `peak_obligation`, as a multiple of the period's price."""
    min_storage_kw_per_kw: NonNegative = 0.0
    """Smallest battery power that the tender admits."""
    revision_times: Annotated[tuple[Clock, ...], AfterValidator(_in_order)] = ()
    """When the engagement may be changed on the day itself, on the site's clock."""
    revision_lead_minutes: Whole = Field(0, ge=0)
    """A revision changes only the periods that start at least this much later."""
    supply: tuple[SupplyEntry, ...] = ()
    """`[[tender.supply]]`: what is due and what the buyer takes. A later entry replaces an earlier
    entry where they overlap. Without any entry the buyer takes everything."""
    peak_choice: tuple[Window, ...] = ()
    """Windows from which the buyer may pick the peak hours, as many as `peak_windows` has."""
    purchase_max: Share = 0.0
    """Share of the year's due energy that may be bought on the market to cover shortfalls."""
    yearly_min: Power | None = None
    """Least energy to supply in a year, as a capacity factor."""
    yearly_max: Power | None = None
    """Most energy that earns the whole price in a year, as a capacity factor."""
    yearly_shortfall_multiple: NonNegative = 1.5
    """Charge for the energy that is missing to `yearly_min`, as a multiple of the price."""
    yearly_excess_multiple: Share = 0.0
    """Share of the price that is paid for energy above `yearly_max`."""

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
        check_fit("peak_windows", self.peak_windows, self.period_minutes)
        check_fit("peak_choice", self.peak_choice, self.period_minutes)
        if 0 < self._periods_in(self.peak_choice).sum() < self._periods_in(self.peak_windows).sum():
            raise ValueError(
                "peak_choice has fewer hours than peak_windows, so the buyer could not pick the "
                "peak from it. Widen peak_choice, or set it to []."
            )
        return self

    @model_validator(mode="after")
    def _supply_is_consistent(self) -> Self:
        is_peak = self._periods_in(self.peak_windows)
        for number, entry in enumerate(self.supply, 1):
            entry.check(f"supply (item {number})", is_peak, self.production_max)
        has_both = self.supply and self.supply != self.supply_entries
        if has_both and not terms_by_month(self.supply_entries, is_peak).due[:, is_peak].any():
            raise ValueError(
                "supply replaces peak_obligation in all the peak hours, and leaves nothing due "
                'there. Set peak_obligation = 0, and add a last entry with hours = "peak" if '
                "power is due then."
            )
        if self.yearly_max is not None and (self.yearly_min or 0) > self.yearly_max:
            raise ValueError("yearly_min must not be above yearly_max. Swap them.")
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
        peak_keys = ["peak_engagement_min"] if self.peak_windows else []
        for key in ("engagement_min", *peak_keys):
            if self.capacity_weight < 1 and getattr(self, key) < 0:
                raise ValueError(
                    f"capacity_weight = {self.capacity_weight:g} makes the tiers follow the "
                    f"engagement, which then cannot be negative. Set {key} = 0."
                )
        return self

    @property
    def peak_minutes(self) -> tuple[tuple[int, int], ...]:
        """Start and end of each peak window, in minutes after midnight."""
        return tuple(map(start_and_end, self.peak_windows))

    @property
    def supply_entries(self) -> tuple[SupplyEntry, ...]:
        """The entries in force: that of `peak_obligation`, if any, and then those of `supply`."""
        if not (self.peak_windows and self.peak_obligation):
            return self.supply
        obligation = SupplyEntry(
            hours="peak",
            due=self.peak_obligation,
            offtake=max(self.peak_obligation, 1.0),
            shortfall_multiple=self.peak_shortfall_multiple,
        )
        return (obligation, *self.supply)

    @property
    def limits_offtake(self) -> bool:
        """Whether the connection can carry more than the buyer takes, in any period."""
        if not self.supply:
            return False
        table = terms_by_month(self.supply_entries, self._periods_in(self.peak_windows))
        return bool(table.offtake.min() < self.production_max)

    def period_terms(self, month: int | Ints, minute: Ints) -> PeriodTerms:
        """The terms of the periods that start `minute` minutes after midnight on the site's clock.

        `month` runs from 1 to 12. The arrays returned have the shape to which both broadcast.
        """
        table = terms_by_month(self.supply_entries, self._periods_in(self.peak_windows))
        if not self.supply:
            table.offtake[:] = np.inf
        return PeriodTerms(*(column[month - 1, minute // self.period_minutes] for column in table))

    def with_peak(self, windows: Sequence[str]) -> Self:
        """This tender with the peak hours that the buyer has picked, or `ValueError`."""
        check_fit("the peak hours", windows, self.period_minutes)
        is_outside = self._periods_in(windows) & ~self._periods_in(self.peak_choice)
        if self.peak_choice and is_outside.any():
            raise ValueError(
                f"the peak hours {', '.join(windows_of(is_outside))} lie outside "
                f"tender.peak_choice ({', '.join(self.peak_choice)}). Correct them, or widen it."
            )
        keys = self.model_dump() | {"peak_windows": windows}
        return self.model_validate(keys, context=WITHOUT_PRESET)

    def with_worst_peak(self, power_by_hour: Floats) -> Self:
        """This tender with its peak moved to the hours of `peak_choice` with the least generation.

        `power_by_hour` is the plant's mean available power in each of the clock's 24 hours. Among
        equal hours, the buyer picks those that come longest after noon.
        """
        if not self.peak_choice:
            return self
        minute = np.arange(0, MINUTES_A_DAY, self.period_minutes)
        since_noon = (minute + MINUTES_A_DAY // 2) % MINUTES_A_DAY
        is_excluded = ~self._periods_in(self.peak_choice)
        worst_first = np.lexsort((-since_noon, power_by_hour[minute // 60], is_excluded))
        picked = minute[worst_first[: self._periods_in(self.peak_windows).sum()]]
        return self.with_peak(windows_of(np.isin(minute, picked)))

    def _periods_in(self, windows: Sequence[str]) -> Mask:
        """Which periods of a day of 24 hours lie in the windows."""
        return within(windows, np.arange(0, MINUTES_A_DAY, self.period_minutes))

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
