"""A point forecast that follows the plant and the weather model as they change.

A ridge regression on recent weeks learns the *shape*: how far to trust the weather's level and
timing, and how the panels face the sun. A gain on the last days follows the *level*: soiling,
snow and outages. Without weather, the same steps work on the clear sky alone.
"""

from functools import cache

import numpy as np

from capfirm.arrays import Floats, Ints
from capfirm.forecasting.drivers import Drivers
from capfirm.forecasting.timeline import Timeline

MEMORY_DAYS = 120
SHAPE_HALF_LIFE_DAYS = 30
LEVEL_HALF_LIFE_DAYS = 2
RIDGE_H = 0.1  # the starting guess weighs as much as this long in full sun
STARTING_YIELD = 0.8  # per unit of the rating, under 1 kW/m²
# A gain of one weighs as much as these hours at the rating. Without weather, a dull day cannot be
# told from a fault, so the gain follows more slowly.
LEVEL_INERTIA_H = 2.5
LEVEL_INERTIA_WITHOUT_WEATHER_H = 25.0
BLURS_H = ((1.0, 0.0), (4.0, 0.0), (0.7, -1.0), (0.7, 1.0))  # width and shift


class Adaptive:
    """Call it with a day's row for that day's forecast. It never learns from the day itself."""

    def __init__(self, timeline: Timeline, drivers: Drivers, *, use_weather: bool) -> None:
        self._timeline = timeline
        self._period_h = timeline.history.period_minutes / 60
        if use_weather:
            self._covers = drivers.has_weather
            self._columns = _weather_columns(timeline, drivers)
            self._inertia_h = LEVEL_INERTIA_H
        else:
            self._covers = np.ones_like(drivers.has_weather)
            self._columns = np.column_stack([drivers.clear_on_panels, *_facing(timeline)])
            self._inertia_h = LEVEL_INERTIA_WITHOUT_WEATHER_H

    def __call__(self, row: int) -> Floats:
        timeline = self._timeline
        whole_days = timeline.periods(timeline.nearest_days(row, MEMORY_DAYS, self._covers))
        past = timeline.informative(np.append(whole_days, timeline.latest_periods(row)))
        past = past[self._covers[timeline.row[past]]]
        shape = self._shape(row, past)
        return self._level(row, past, shape) * (self._columns[timeline.span(row)] @ shape)

    def _shape(self, row: int, past: Ints) -> Floats:
        # Age is counted in days with data, so that a long gap does not empty the memory.
        rows, position = np.unique(self._timeline.row[past], return_inverse=True)
        age_days = np.abs(position + 0.5 - np.searchsorted(rows, row))
        columns = self._columns[past]
        weighted = columns.T * (0.5 ** (age_days / SHAPE_HALF_LIFE_DAYS) * self._period_h)
        gram = weighted @ columns + RIDGE_H * np.eye(columns.shape[1])
        target = weighted @ self._timeline.measured[past]
        target[0] += RIDGE_H * STARTING_YIELD
        return np.asarray(np.linalg.solve(gram, target), dtype=np.float64)

    def _level(self, row: int, past: Ints, shape: Floats) -> float:
        age_days = np.abs(self._timeline.row[past] - row) - 1
        weight_h = 0.5 ** (age_days / LEVEL_HALF_LIFE_DAYS) * self._period_h
        measured = weight_h @ self._timeline.measured[past]
        expected = weight_h @ np.maximum(self._columns[past] @ shape, 0)
        return float((measured + self._inertia_h) / (expected + self._inertia_h))


def _facing(timeline: Timeline) -> list[Floats]:
    """Clear-sky light by the sun's direction, from which the panels' orientation can be learnt."""
    history = timeline.history
    light = np.sqrt(np.where(timeline.daytime, history.clear_sky_w_m2, 0) / 1000)
    level = light * np.cos(np.radians(history.elevation_deg))
    azimuth = np.radians(history.azimuth_deg)
    return [light, level * np.sin(azimuth), level * np.cos(azimuth)]


def _weather_columns(timeline: Timeline, drivers: Drivers) -> Floats:
    """PVUSA's terms, the clear sky, and the weather's clearness blurred and shifted in time."""
    light, clear = drivers.on_panels, drivers.clear_on_panels
    clearness = np.empty((len(BLURS_H), len(light)))
    for row in range(len(timeline.days)):  # day by day, as the next day's weather is not known
        span = timeline.span(row)
        blurs = _blurs(len(light[span]), timeline.history.period_minutes)
        clearness[:, span] = blurs @ light[span] / (blurs @ clear[span] + 1e-3)
    return np.column_stack(
        [
            light,
            light**2,
            light * (drivers.temperature_c - 20) / 20,
            clear,
            *(clearness * clear),
            *(clearness[0] * facing for facing in _facing(timeline)),
        ]
    )


@cache
def _blurs(periods: int, period_minutes: int) -> Floats:
    """A Gaussian (period, period) smoothing matrix for each of `BLURS_H`."""
    hours = np.arange(periods) * period_minutes / 60
    lag_h = hours[:, None] - hours
    return np.stack([np.exp(-0.5 * ((lag_h - shift) / width) ** 2) for width, shift in BLURS_H])
