"""A site's staged data as arrays: what forecasting and the data checks work on."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask, Times

Generator = Literal["pv", "wind"]


@dataclass(frozen=True)
class Production:
    """One generator's series, per unit of the site's rating and before any oversizing."""

    output: Floats  # never negative; NaN where unknown. Blanks of PV at night are zero.
    is_filled: Mask  # interpolated across a short gap, so it rests on later readings
    own_forecast: Floats | None = None  # the user's day-ahead forecast; NaN where unknown


@dataclass(frozen=True)
class History:
    """One value for each planning period of consecutive whole days on the site's clock.

    A day on which the clock changes has fewer or more periods.
    """

    period_minutes: int
    start: Times  # naive UTC, datetime64[us]
    day: Times  # the site's date, datetime64[D]
    minute: Ints  # of the period's start after midnight, on the site's clock
    generation: Mapping[Generator, Production]  # of the generators that the study has
    usable: Mask  # the whole day is complete for every input, and is not excluded
    excluded: Mask  # the user excluded the day
    irradiance_w_m2: Floats  # global horizontal, from the weather files; NaN where unknown
    temperature_c: Floats  # NaN where unknown
    elevation_deg: Floats  # of the sun, at the middle of the period
    azimuth_deg: Floats
    clear_sky_w_m2: Floats  # global horizontal
    wind_speed_m_s: Floats  # at the height of the weather files; NaN where unknown
    wind_direction_deg: Floats  # where the wind comes from, clockwise from north; NaN where unknown
    market_eur_per_mwh: Floats | None = None  # None without [market]; NaN where unknown

    @property
    def pv(self) -> Floats:
        """The PV's output, for the models and checks that apply to PV alone."""
        return self.generation["pv"].output

    @property
    def pv_filled(self) -> Mask:
        return self.generation["pv"].is_filled

    def span(self, day: date) -> slice:
        """The periods of `day`."""
        wanted = np.datetime64(day, "D")
        return slice(self.day.searchsorted(wanted), self.day.searchsorted(wanted, side="right"))
