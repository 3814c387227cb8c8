"""The zone and the label of weather stamps that state neither, from where they put the sun."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from capfirm import reading
from capfirm.api.init.interview import Interview
from capfirm.core.errors import InputError
from capfirm.reading import FileReadings
from capfirm.reading.columns.stamps import seasonal_offsets_s
from capfirm.reading.errors import WARNING
from capfirm.settings.inputs import Weather

LEAST_DAYS = 14
WRONG_MINUTES = 25  # between the middle of a bright day's light and solar noon
RIGHT_MINUTES = 12
_STEPS_EARLIER = {"start": 0.0, "instant": 0.5, "end": 1.0}


def infer_clock(
    paths: list[Path], source: Weather, files: list[FileReadings], interview: Interview
) -> bool:
    """If the irradiance misses the sun as read, take the usual convention under which it does not.

    Those are UTC, the site's clock and its standard time, with stamps at either end or between.
    """
    site = interview.site()
    missed = _miss_minutes(files, site.longitude, 0)
    if source.tilted or not missed > WRONG_MINUTES:
        return False
    zones: list[str | None] = [source.timezone]
    if not source.timezone:
        hours, rest = divmod(min(seasonal_offsets_s(site.timezone).values()), 3600)
        zones += ["UTC", f"Etc/GMT{-hours:+d}"][: 1 if rest else 2]
    labels = list(_STEPS_EARLIER) if all(file.starts_assumed for file in files) else ["start"]
    fits = []
    for zone in zones:
        with suppress(InputError):
            trial = reading.read(paths, source.model_copy(update={"timezone": zone}), site)
            if _warnings(trial) - _warnings(files):  # the file states another zone
                continue
            for label in labels:
                miss = _miss_minutes(trial, site.longitude, _STEPS_EARLIER[label])
                fits.append((round(miss), zone, label))
    miss, zone, label = min(fits, key=lambda fit: fit[0])
    if miss > RIGHT_MINUTES:
        return False
    reason = f"this puts the light {miss} min from solar noon, instead of {missed:.0f} min"
    if zone:
        interview.infer("weather.timezone", zone, reason)
    if label != "start":
        interview.infer("weather.label", label, reason)
    return True


def _warnings(files: list[FileReadings]) -> set[str]:
    return {note for file in files for note in file.notes if note.startswith(WARNING)}


def _miss_minutes(files: list[FileReadings], longitude: float, steps_earlier: float) -> float:
    """How far the light of the brighter days centres from solar noon; NaN with too few days."""
    from pvlib.solarposition import equation_of_time_spencer71

    light = pl.concat([file.frame for file in files])
    light = light.filter(pl.col("value") > 0, quantity="irradiance_w_m2")
    start, end = (
        light[f"interval_{one}"].dt.epoch("s").to_numpy() / 60 for one in ("start", "end")
    )
    solar = start + (0.5 - steps_earlier) * (end - start) + 4 * longitude
    solar += equation_of_time_spencer71(light["interval_start"].dt.ordinal_day().to_numpy())
    waves = light["value"].to_numpy() * (end - start) * np.exp(2j * np.pi * (solar / 1440 - 0.5))
    # Days are cut where the light is least, wherever a wrong clock has put that.
    _, day = np.unique((solar - 720 / np.pi * np.angle(waves.sum())) // 1440, return_inverse=True)
    daily = np.bincount(day, waves.real) + 1j * np.bincount(day, waves.imag)
    if len(daily) < LEAST_DAYS:
        return np.nan
    size = pl.Series(np.abs(daily))
    bright = size >= size.rolling_quantile(0.75, window_size=15, min_samples=1, center=True)
    seasons = np.array_split(np.angle(daily[bright.to_numpy()]), 1 + len(daily) // 90)
    return float(np.mean([abs(np.median(angles)) for angles in seasons]) * 720 / np.pi)
