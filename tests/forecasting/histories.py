"""Made-up histories whose plant, weather and errors are known."""

from dataclasses import fields, replace
from datetime import time
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from capfirm.core.history import History, Production
from capfirm.core.solar import plane_of_array, sun_at
from capfirm.forecasting import forecast_days
from capfirm.settings.forecast import Forecast
from capfirm.settings.site import Site

SITE = Site(latitude=42.0, longitude=9.0, timezone="Europe/Paris", capacity_kw=500)
DEADLINE = time(16)
TRUE_KW = (0.5, -6e-5, -1.8e-3)  # (a, b, c) of the made-up plant
HONEST = {"model": "adaptive", "scenario_model": "conditional", "training": "walk-forward"}
_OF_GENERATORS = {
    generator + suffix: (generator, field)
    for generator in ("pv", "wind")
    for suffix, field in {"": "output", "_filled": "is_filled", "_forecast": "own_forecast"}.items()
}


def made_up(site=SITE, first="2021-05-01", days=40, minutes=15, error=0.2, seed=0):
    """A PVUSA plant under clouds that the weather misjudges by about `error`, for hours on end."""
    begin = pd.Timestamp(first, tz=site.timezone)
    local = pd.date_range(
        begin, begin + pd.DateOffset(days=days), freq=f"{minutes}min", inclusive="left"
    )
    start = local.tz_convert(None).to_numpy().astype("M8[us]")
    sun = sun_at(start + np.timedelta64(30 * minutes, "s"), site)
    random = np.random.default_rng(seed)
    wandering = partial(_wandering, random, len(start), minutes)
    cloud = 0.8 + 0.35 * wandering(12)
    foreseen, actual = (
        sun.clear_sky_w_m2 * np.clip(sky, 0.15, 1) for sky in (cloud, cloud + error * wandering(3))
    )
    light = plane_of_array(actual, start, sun.elevation_deg, sun.azimuth_deg, site)
    light = np.where(sun.elevation_deg > 0, light, 0)
    temperature = 15 + 6 * wandering(48)
    a, b, c = TRUE_KW
    pv = light * (a + b * light + c * temperature) / site.capacity_kw
    nowhere = np.zeros(len(start), dtype=bool)
    return History(
        period_minutes=minutes,
        start=start,
        day=local.tz_localize(None).to_numpy().astype("M8[D]"),
        minute=np.asarray(local.hour * 60 + local.minute, dtype=np.int64),
        generation={"pv": Production(pv, nowhere)},
        usable=~nowhere,
        excluded=nowhere,
        irradiance_w_m2=foreseen,
        temperature_c=temperature,
        elevation_deg=sun.elevation_deg,
        azimuth_deg=sun.azimuth_deg,
        clear_sky_w_m2=sun.clear_sky_w_m2,
        wind_speed_m_s=np.full(len(start), np.nan),
        wind_direction_deg=np.full(len(start), np.nan),
    )


def true_curve(speed_m_s):
    """The made-up farm's power curve, which is not the forecaster's first guess."""
    return 0.9 * np.clip((speed_m_s**3 - 3**3) / (10**3 - 3**3), 0, 1)


def with_wind(history, error_m_s=1.5, keep_pv=True, seed=1):
    """The history with a farm whose forecast of speed is off by about `error_m_s` for hours."""
    random = np.random.default_rng(seed)
    wandering = partial(_wandering, random, len(history.day), history.period_minutes)
    foreseen = np.abs(7 + 3 * wandering(12))
    wind = Production(
        true_curve(foreseen + error_m_s * wandering(4)), np.zeros(len(foreseen), bool)
    )
    generation = {**(history.generation if keep_pv else {}), "wind": wind}
    return replace(history, generation=generation, wind_speed_m_s=foreseen)


def _wandering(random, periods, minutes, memory_h):
    """A standard normal first-order autoregression."""
    keep = np.exp(-minutes / 60 / memory_h)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(periods))


def site_with(**changes):
    return Site(**SITE.model_dump() | changes)


def dates(history):
    return np.unique(history.day).tolist()


def during(history, first, end):
    """The periods from day number `first` up to, but without, day number `end`."""
    number = (history.day - history.day[0]).astype(int)
    return (first <= number) & (number < end)


def changed(history, **values):
    """The history with other arrays. `pv`, `pv_filled` and `pv_forecast` are PV's; so for wind."""
    generation = dict(history.generation)
    for name in set(values) & set(_OF_GENERATORS):
        generator, field = _OF_GENERATORS[name]
        generation[generator] = replace(generation[generator], **{field: values.pop(name)})
    return replace(history, generation=generation, **values)


def altered(history, where, **values):
    """The history with these arrays set to these values in the periods `where`."""
    arrays = _arrays(history)
    return changed(
        history, **{name: np.where(where, new, arrays[name]) for name, new in values.items()}
    )


def only(history, where):
    return changed(history, **{name: array[where] for name, array in _arrays(history).items()})


def _arrays(history):
    found = {field.name: getattr(history, field.name) for field in fields(history)}
    for name, (generator, field) in _OF_GENERATORS.items():
        found[name] = getattr(history.generation.get(generator), field, None)
    return {name: array for name, array in found.items() if isinstance(array, np.ndarray)}


def forecast(history, days=None, site=SITE, deadline=DEADLINE, own=None, **keys):
    return forecast_days(history, days or dates(history), Forecast(**keys), site, deadline, own)


def forecast_pv(*arguments, **keys):
    return forecast(*arguments, **keys).generators["pv"]


def forecast_wind(*arguments, **keys):
    return forecast(*arguments, **keys).generators["wind"]
