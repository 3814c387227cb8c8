"""`[site]` and `[period]`: where the plant stands and which days are simulated."""

from typing import Literal, Self

from pydantic import Field, model_validator

from capfirm.settings.base import Day, Number, Positive, Section, Whole, Zone

MAX_OVERSIZING = 10  # round-the-clock plants build 3 to 6 kW for each kW that they sell


class Site(Section):
    latitude: Number = Field(ge=-90, le=90)
    """Degrees, north positive."""
    longitude: Number = Field(ge=-180, le=180)
    """Degrees, east positive."""
    timezone: Zone
    """IANA zone of the tender's days and peak hours."""
    capacity_kw: Positive
    """The rating that the tender's rules and the battery ratio refer to."""
    tilt_deg: Number | None = Field(None, ge=0, le=90)
    """Tilt of the panels. With `azimuth_deg`, forecasts use plane-of-array irradiance."""
    azimuth_deg: Number | None = Field(None, ge=0, le=360)
    """Where the panels face, clockwise from north: 180 is south."""
    tracking: Literal["fixed", "single-axis"] = "fixed"
    """`"single-axis"`: the panels follow the sun around a level north-south axis."""
    pv_oversizing: Number = Field(1.0, ge=0, le=MAX_OVERSIZING)
    """PV built per kW of `capacity_kw`. Output and PV cost scale; the grid connection does not."""
    wind_oversizing: Number = Field(1.0, ge=0, le=MAX_OVERSIZING)
    """With `[wind]`, the wind built per kW of `capacity_kw`. Its output and cost scale likewise."""

    @model_validator(mode="after")
    def _whole_orientation(self) -> Self:
        if (self.tilt_deg is None) != (self.azimuth_deg is None):
            raise ValueError("tilt_deg and azimuth_deg go together. Give both or neither.")
        if self.tracking != "fixed" and self.tilt_deg is not None:
            raise ValueError("trackers have no fixed plane. Remove tilt_deg and azimuth_deg.")
        return self

    @property
    def is_flat(self) -> bool:
        """Whether the panels are taken as horizontal, as the study gives no plane or tracker."""
        return self.tilt_deg is None and self.tracking == "fixed"


class _Ordered(Section):
    start: Day | None
    end: Day | None

    @model_validator(mode="after")
    def _start_comes_first(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}). Swap them.")
        return self


class DateRange(_Ordered):
    start: Day
    """First day."""
    end: Day
    """Last day, included."""


class Period(_Ordered):
    start: Day | None = None
    """First day to simulate. Earlier data can still train the forecast."""
    end: Day | None = None
    """Last day to simulate, included."""
    exclude: tuple[DateRange, ...] = ()
    """Days neither simulated nor trained on: `[{ start = 2020-06-04, end = 2020-07-06 }]`."""
    max_gap_minutes: Whole = Field(30, ge=0, le=240)
    """Longest gap in the wind output, or in daytime PV, that is filled. A longer one sets the day
    aside."""
