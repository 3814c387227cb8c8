"""`[[tender.supply]]`: what is due and what the buyer takes, by hour and month."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, field_validator

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.settings.base import NonNegative, Number, Section, Share, Whole, distinct
from capfirm.settings.windows import MINUTES_A_DAY, Window, check_fit, clock_time, within

NO_ENTRY = -1
MONTHS = tuple(range(1, 13))

Power = Annotated[Number, Field(ge=0, le=2)]
Month = Annotated[Whole, Field(ge=1, le=12)]


def _form(value: Any) -> str:
    return "list" if isinstance(value, list | tuple) else "one"


# The form of the value chooses its type, so that a mistake is reported once.
Profile = Annotated[
    Annotated[Power, Tag("one")] | Annotated[tuple[Power, ...], Tag("list")], Discriminator(_form)
]
Hours = Annotated[
    Annotated[Literal["peak"], Tag("one")]
    | Annotated[tuple[Window, ...], AfterValidator(distinct), Tag("list")],
    Discriminator(_form),
]


class SupplyEntry(Section):
    hours: Hours = ("00:00-24:00",)
    """When the entry applies: `"peak"` for `tender.peak_windows`, or a list of windows."""
    months: Annotated[tuple[Month, ...], AfterValidator(distinct)] = MONTHS
    """The months in which it applies, from 1 to 12."""
    due: Profile = 0.0
    """Power that is due: one value, or a list with a value for each hour or period of the day."""
    offtake: Profile = 1.0
    """The most power that the buyer takes, written like `due`. More than that is surplus."""
    shortfall_multiple: NonNegative = 0.0
    """Charge for energy short of `due`, as a multiple of the period's price."""
    allowance: Share = 0.0
    """Share of the entry's due energy that may be missed free of charge in each month."""

    @field_validator("hours", mode="before")
    @classmethod
    def _peak_or_windows(cls, hours: Any) -> Any:
        if hours != "peak" and _form(hours) == "one":
            raise ValueError(
                f'{hours!r} is neither "peak" nor a list of windows. '
                'Write hours = "peak", or hours = ["08:00-18:00"].'
            )
        return hours

    def applies(self, is_peak: Mask) -> Mask:
        """The entry's periods in a day of 24 hours whose peak periods are `is_peak`."""
        return is_peak if self.hours == "peak" else within(self.hours, _starts(len(is_peak)))

    def check(self, name: str, is_peak: Mask, production_max: float) -> None:
        """Raise `ValueError` unless the entry fits the tender. `name` says where it is written."""
        periods = len(is_peak)
        if self.hours != "peak":
            check_fit(f"{name}.hours", self.hours, MINUTES_A_DAY // periods)
        elif not is_peak.any():
            raise ValueError(
                f'{name}.hours is "peak", but peak_windows is empty. Give peak_windows, or give '
                "the entry a list of windows."
            )
        for key, values in (("due", self.due), ("offtake", self.offtake)):
            if isinstance(values, tuple) and (not values or periods % len(values)):
                raise ValueError(
                    f"{name}.{key} has {len(values)} values, which do not divide the day's "
                    f"{periods} periods. Give one number, or a value for each hour or period."
                )
        due = _by_period(self.due, periods)
        limits = {"offtake": self.offtake, "tender.production_max": production_max}
        for key, limit in limits.items():
            most = _by_period(limit, periods)
            if (too_high := np.flatnonzero(self.applies(is_peak) & (due > most))).size:
                first = too_high[0]
                raise ValueError(
                    f"{name}.due is {due[first]:g} at {clock_time(_starts(periods)[first])}, but "
                    f"{key} lets the buyer take only {most[first]:g}. Lower due, or raise {key}."
                )


class PeriodTerms(NamedTuple):
    """The contract's terms in each of some periods. Powers are shares of `site.capacity_kw`."""

    is_peak: Mask
    entry: Ints  # the index in `Tender.supply_entries`, or NO_ENTRY
    due: Floats
    offtake: Floats  # infinite if the buyer takes everything
    shortfall_multiple: Floats
    allowance: Floats


def terms_by_month(entries: Sequence[SupplyEntry], is_peak: Mask) -> PeriodTerms:
    """The terms as arrays (12 months, periods of 24 hours). A later entry replaces an earlier."""
    periods = len(is_peak)
    chosen = np.full((len(MONTHS), periods), NO_ENTRY)
    for index, entry in enumerate(entries):
        chosen[np.ix_(np.isin(MONTHS, entry.months), entry.applies(is_peak))] = index

    def column(key: str) -> Floats:
        # NO_ENTRY indexes the last row, which holds the defaults.
        rows = [_by_period(getattr(entry, key), periods) for entry in (*entries, SupplyEntry())]
        return np.take_along_axis(np.array(rows), chosen, axis=0)

    values = map(column, ("due", "offtake", "shortfall_multiple", "allowance"))
    return PeriodTerms(np.broadcast_to(is_peak, chosen.shape), chosen, *values)


def _starts(periods: int) -> Ints:
    return np.arange(0, MINUTES_A_DAY, MINUTES_A_DAY // periods)


def _by_period(profile: float | tuple[float, ...], periods: int) -> Floats:
    return np.repeat(np.asarray(profile, dtype=np.float64), periods // np.size(profile))
