"""Point forecasts that follow the plant as it changes."""

import numpy as np

from capfirm.arrays import Floats
from capfirm.forecasting.drivers import Drivers
from capfirm.forecasting.timeline import Timeline


class Adaptive:
    """Irradiance, or clear sky, scaled to the output of the nearest days."""

    def __init__(self, timeline: Timeline, drivers: Drivers, *, use_weather: bool) -> None:
        self._timeline = timeline
        self._among = drivers.has_weather if use_weather else None
        self._light = drivers.on_panels if use_weather else drivers.clear_on_panels

    def __call__(self, row: int) -> Floats:
        timeline = self._timeline
        past = timeline.informative(timeline.periods(timeline.nearest_days(row, 20, self._among)))
        gain = (np.sum(timeline.measured[past]) + 0.08) / (self._light[past].sum() + 0.1)
        return gain * self._light[timeline.span(row)]
