"""A made-up wind farm beside the plant of `tests.plant`."""

import numpy as np
import polars as pl
from scipy.signal import lfilter

from tests.plant import measurements

WIND = {"path": "data.csv", "power": "wind", "unit": "kW"}


def winds(periods, seed=0, step_minutes=15):
    """The forecast speed in m/s, then the output and its forecast as shares of the rating."""
    random = np.random.default_rng(seed)

    def wandering(memory_h):
        keep = np.exp(-step_minutes / 60 / memory_h)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(periods))

    def output(speed):
        return 0.97 * np.clip((speed**3 - 27) / (11**3 - 27), 0, 1)

    foreseen = 6 * np.hypot(wandering(20), wandering(20))
    actual = np.maximum(foreseen + 1.2 * wandering(4) + 0.2 * wandering(0.2), 0)
    return foreseen, output(actual), output(foreseen)


def hybrid_measurements(first="2021-06-01", days=4, step_minutes=15, seed=0):
    """`measurements` with the columns speed (m/s), wind and wind_forecast (kW)."""
    data = measurements(first, days, step_minutes, seed)
    speed, output, forecast = winds(len(data), seed, step_minutes)
    return data.with_columns(
        speed=pl.Series(speed).round(2),
        wind=pl.Series(1000 * output).round(3),
        wind_forecast=pl.Series(1000 * forecast).round(3),
    )
