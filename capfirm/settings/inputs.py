"""`[pv]` and `[weather]`: the input files and how to read them."""

from typing import Literal

from capfirm.settings.base import Positive, Section, Zone


class Source(Section):
    path: str
    """File, folder or glob, relative to the study file."""
    time: str | None = None
    """The column of time stamps."""
    timezone: Zone | None = None
    """Zone of stamps that carry none. By default the site's."""
    label: Literal["start", "end"] = "start"
    """Which end of its interval a stamp marks."""
    repeats: Literal["refuse", "first", "last", "mean"] = "refuse"
    """What to do when one interval is given different values."""


class Pv(Source):
    power: str
    """The column of PV output."""
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"]
    """Power, or energy per interval."""
    capacity_kw: Positive | None = None
    """Rating of the metered plant, when it is to be rescaled to the site's."""


class Weather(Source):
    irradiance: str
    """The column of global horizontal irradiance."""
    temperature: str | None = None
    """The column of air temperature."""
