"""Made-up histories whose plant, weather and errors are known."""

from dataclasses import fields, replace
from datetime import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from capfirm.core.history import History
from capfirm.core.solar import plane_of_array, sun_at
from capfirm.forecasting import forecast_days
from capfirm.settings.forecast import Forecast
from capfirm.settings.site import Site

SITE = Site(latitude=42.0, longitude=9.0, timezone="Europe/Paris", capacity_kw=500)
DEADLINE = time(16)
TRUE_KW = (0.5, -6e-5, -1.8e-3)  # (a, b, c) of the made-up plant
HONEST = {"model": "adaptive", "scenario_model": "conditional", "training": "walk-forward"}


def made_up(site=SITE, first="2021-05-01", days=40, minutes=15, error=0.2, seed=0):
    """A PVUSA plant under clouds that the weather misjudges by about `error`, for hours on end."""
    begin = pd.Timestamp(first, tz=site.timezone)
    local = pd.date_range(
        begin, begin + pd.DateOffset(days=days), freq=f"{minutes}min", inclusive="left"
    )
    start = local.tz_convert(None).to_numpy().astype("M8[us]")
    sun = sun_at(start + np.timedelta64(30 * minutes, "s"), site)
    random = np.random.default_rng(seed)

    def wandering(memory_h):
        keep = np.exp(-minutes / 60 / memory_h)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(len(start)))

    cloud = 0.8 + 0.35 * wandering(12)
    foreseen, actual = (
        sun.clear_sky_w_m2 * np.clip(sky, 0.15, 1) for sky in (cloud, cloud + error * wandering(3))
    )
    light = plane_of_array(actual, start, sun.elevation_deg, sun.azimuth_deg, site)
    light = np.where(sun.elevation_deg > 0, light, 0)
    temperature = 15 + 6 * wandering(48)
    a, b, c = TRUE_KW
    nowhere = np.zeros(len(start), dtype=bool)
    return History(
        period_minutes=minutes,
        start=start,
        day=local.tz_localize(None).to_numpy().astype("M8[D]"),
        minute=np.asarray(local.hour * 60 + local.minute, dtype=np.int64),
        pv=light * (a + b * light + c * temperature) / site.capacity_kw,
        pv_filled=nowhere,
        usable=~nowhere,
        excluded=nowhere,
        irradiance_w_m2=foreseen,
        temperature_c=temperature,
        elevation_deg=sun.elevation_deg,
        azimuth_deg=sun.azimuth_deg,
        clear_sky_w_m2=sun.clear_sky_w_m2,
    )


def site_with(**changes):
    return Site(**SITE.model_dump() | changes)


def dates(history):
    return np.unique(history.day).tolist()


def during(history, first, end):
    """The periods from day number `first` up to, but without, day number `end`."""
    number = (history.day - history.day[0]).astype(int)
    return (first <= number) & (number < end)


def altered(history, where, **values):
    """The history with these fields set to these values in the periods `where`."""
    return replace(
        history,
        **{name: np.where(where, new, getattr(history, name)) for name, new in values.items()},
    )


def only(history, where):
    arrays = [field.name for field in fields(history) if field.name != "period_minutes"]
    return replace(history, **{name: getattr(history, name)[where] for name in arrays})


def forecast(history, days=None, site=SITE, deadline=DEADLINE, own=None, **keys):
    return forecast_days(history, days or dates(history), Forecast(**keys), site, deadline, own)
