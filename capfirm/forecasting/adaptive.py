"""A point forecast of PV that follows the plant and the weather model as they change.

A ridge regression on recent weeks learns the *shape*: how far to trust the weather's level and
timing, and how the panels face the sun. A gain on the last days follows the *level*: soiling,
snow and outages. Without weather, the same steps work on the clear sky alone.
"""

from functools import lru_cache

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.forecasting.drivers import Drivers
from capfirm.forecasting.timeline import Timeline

MEMORY_DAYS = 120
SHAPE_HALF_LIFE_DAYS = 30
LEVEL_HALF_LIFE_DAYS = 2
RIDGE_H = 0.1  # the starting guess weighs as much as this long in full sun
STARTING_YIELD = 0.8  # per unit of the rating, under 1 kW/m²
# The prior gain of 1 weighs as much as this many hours at the rating. Without weather, a cloudy day
# looks like a fault, so the gain must change more slowly.
LEVEL_INERTIA_H = 2.5
LEVEL_INERTIA_WITHOUT_WEATHER_H = 25.0
BLURS_H = ((1.0, 0.0), (4.0, 0.0), (0.7, -1.0), (0.7, 1.0))  # width and shift


class Adaptive:
    """The model is refitted for each day, and never on that day itself."""

    def __init__(self, timeline: Timeline, drivers: Drivers, *, use_weather: bool) -> None:
        self._timeline, self._drivers, self._use_weather = timeline, drivers, use_weather
        self._period_h = timeline.history.period_minutes / 60
        self._facing = _facing(timeline)
        self._covers = drivers.has_weather | (not use_weather)
        self._inertia_h = LEVEL_INERTIA_H if use_weather else LEVEL_INERTIA_WITHOUT_WEATHER_H
        days = map(timeline.span, range(len(timeline.days)))
        self._columns = np.vstack([self._columns_of(day, drivers) for day in days])
        self._fitted: dict[int, tuple[Floats, float]] = {}  # the shape and the level, by row

    def forecast(self, drivers: Drivers, row: int) -> Floats:
        """The output of a day under the weather of `drivers`."""
        if row not in self._fitted:
            past, columns = self._examples(row)
            shape = self._shape(row, past, columns)
            self._fitted[row] = shape, self._level(row, past, columns @ shape)
        shape, level = self._fitted[row]
        span = self._timeline.span(row)
        own = self._columns[span] if drivers is self._drivers else self._columns_of(span, drivers)
        return level * (own @ shape)

    def _examples(self, row: int) -> tuple[Ints, Floats]:
        """The periods to learn from, and their columns."""
        timeline = self._timeline
        whole_days = timeline.periods(timeline.nearest_days(row, MEMORY_DAYS, self._covers))
        periods = [timeline.informative(whole_days)]
        columns = [self._columns.take(periods[0], axis=0)]
        latest = timeline.latest_periods(row)
        for day in np.unique(timeline.row[latest]):
            # Blurred afresh, so that no weather from beyond the deadline leaks in.
            so_far = slice(timeline.edges[day], min(timeline.edges[day + 1], latest[-1] + 1))
            kept = timeline.informative(np.arange(so_far.start, so_far.stop))
            if not self._use_weather or np.isfinite(timeline.history.irradiance_w_m2[so_far]).all():
                periods.append(kept)
                columns.append(self._columns_of(so_far, self._drivers)[kept - so_far.start])
        return np.concatenate(periods), np.vstack(columns)

    def _shape(self, row: int, past: Ints, columns: Floats) -> Floats:
        # Age is counted in days with data, so that a long gap does not empty the memory.
        rows, position = self._timeline.days_of(past)
        age_days = np.abs(np.arange(len(rows)) + 0.5 - np.searchsorted(rows, row))
        weighted = columns.T * (0.5 ** (age_days / SHAPE_HALF_LIFE_DAYS) * self._period_h)[position]
        gram = weighted @ columns + RIDGE_H * np.eye(columns.shape[1])
        target = weighted @ self._timeline.measured[past]
        target[0] += RIDGE_H * STARTING_YIELD
        return np.asarray(np.linalg.solve(gram, target), dtype=np.float64)

    def _level(self, row: int, past: Ints, fitted: Floats) -> float:
        rows, position = self._timeline.days_of(past)
        age_days = np.abs(rows - row) - 1
        weight_h = (0.5 ** (age_days / LEVEL_HALF_LIFE_DAYS) * self._period_h)[position]
        measured = weight_h @ self._timeline.measured[past]
        expected = weight_h @ np.maximum(fitted, 0)
        return float((measured + self._inertia_h) / (expected + self._inertia_h))

    def _columns_of(self, span: slice, drivers: Drivers) -> Floats:
        """The regressors of a day, or of its beginning, from the weather of `span` alone.

        They are PVUSA's terms, the clear sky, and the weather's clearness blurred and shifted.
        """
        facing = self._facing[:, span]
        light, clear = drivers.on_panels[span], drivers.clear_on_panels[span]
        if not self._use_weather:
            return np.column_stack([clear, *facing])
        blurs = _blurs(len(light), self._timeline.history.period_minutes)
        clearness = blurs @ light / (blurs @ clear + 1e-3)
        warmth = (drivers.temperature_c[span] - 20) / 20
        return np.column_stack(
            [light, light**2, light * warmth, clear, *(clearness * clear), *(clearness[0] * facing)]
        )


def _facing(timeline: Timeline) -> Floats:
    """Clear-sky light by the sun's direction, from which the panels' orientation can be learnt."""
    history = timeline.history
    light = np.sqrt(np.where(timeline.can_produce, history.clear_sky_w_m2, 0) / 1000)
    level = light * np.cos(np.radians(history.elevation_deg))
    azimuth = np.radians(history.azimuth_deg)
    return np.stack([light, level * np.sin(azimuth), level * np.cos(azimuth)])


@lru_cache(8)
def _blurs(periods: int, period_minutes: int) -> Floats:
    """A Gaussian (period, period) smoothing matrix for each of `BLURS_H`."""
    hours = np.arange(periods) * period_minutes / 60
    lag_h = hours[:, None] - hours
    return np.stack([np.exp(-0.5 * ((lag_h - shift) / width) ** 2) for width, shift in BLURS_H])
