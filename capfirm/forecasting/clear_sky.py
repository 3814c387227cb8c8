"""PVUSA fitted the paper's way: to measured power on clear spells, without measured irradiance.

The paper takes this from its reference [8] and gives only the outline: theoretical clear-sky
irradiance, a sliding 12-hour window and recursive updates. The tests and thresholds are our own.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.forecasting import pvusa
from capfirm.forecasting.drivers import Drivers
from capfirm.forecasting.timeline import Timeline

WINDOW_H = 12
SPELL_MINUTES = 90
LEAST_CLEAR_H = 3  # of spells in a window: a cloudy day can be smooth for a while
LEAST_LIGHT_KW_M2 = 0.15  # below it, shade and the clear-sky model's errors dominate
ROUGHNESS = 0.02  # of a spell's power over clear sky, about a straight line
DRIFT_PER_H = 0.2  # of that line
BRIGHTNESS = (
    0.9  # of the spells, against the current model: an overcast sky is smooth too, but darker
)
PATIENCE_PER_DAY = (
    0.98  # lowers that threshold while no spell passes, in case the model is too high
)
# Clear spells are few and similar, so a free b and c would mistake summer's soiling and outages
# for heat. b / a (per kW/m²) and c / a (per °C) are therefore held to the range of real panels.
PHYSICAL = np.array([[1.0, b, c] for b in (-0.02, -0.25) for c in (-0.002, -0.005)])


class ClearSkyFit:
    """Called with a day's row, it returns the (a, b, c) fitted on the days known by then."""

    def __init__(self, timeline: Timeline, drivers: Drivers) -> None:
        self._timeline = timeline
        self._columns = pvusa.terms(drivers.clear_on_panels, drivers.temperature_c)
        self._spell = max(round(SPELL_MINUTES / timeline.history.period_minutes), 3)
        self._spell_ends = self._steady_ends(drivers.clear_on_panels)
        self._used = np.zeros(len(timeline.row), dtype=bool)
        self._moments = np.zeros((3, 4))
        self._estimate = pvusa.TYPICAL
        self._threshold = 0.0

        self.path: dict[int, Floats] = {}  # the estimate at the end of each usable day
        for row in np.flatnonzero(timeline.usable).tolist():
            self._slide_through(timeline.span(row))
            self.path[row] = self._estimate
            self._threshold *= PATIENCE_PER_DAY

    def __call__(self, row: int) -> Floats:
        return self.path[int(self._timeline.known_days(row)[-1])]

    def _steady_ends(self, clear_kw_m2: Floats) -> Mask:
        """The periods that end a spell in which the power is proportional to the clear sky."""
        timeline = self._timeline
        lit = (clear_kw_m2 > LEAST_LIGHT_KW_M2) & timeline.history.usable & (timeline.measured > 0)
        ratio = timeline.measured / np.where(lit, clear_kw_m2, np.nan)
        spells = sliding_window_view(np.append([np.nan] * (self._spell - 1), ratio), self._spell)
        relative = spells / spells.mean(axis=1, keepdims=True) - 1
        hours = np.arange(self._spell) * timeline.history.period_minutes / 60
        hours -= hours.mean()
        drift = (relative * hours).sum(axis=1) / (hours @ hours)
        roughness = (relative - drift[:, None] * hours).std(axis=1)
        return np.asarray((roughness < ROUGHNESS) & (np.abs(drift) < DRIFT_PER_H))

    def _slide_through(self, day: slice) -> None:
        """Move the window along the day, looking again whenever a steady spell ends."""
        periods_per_h = 60 / self._timeline.history.period_minutes
        reach = int(WINDOW_H * periods_per_h) - self._spell
        for now in day.start + np.flatnonzero(self._spell_ends[day]):
            first = max(now - reach, 0)
            ends = first + np.flatnonzero(self._spell_ends[first : now + 1])
            steady = np.unique(ends[:, None] - np.arange(self._spell))
            if len(steady) >= LEAST_CLEAR_H * periods_per_h:
                self._update(steady)

    def _update(self, steady: Ints) -> None:
        """Recursive least squares, in information form, on those periods that are new."""
        measured = self._timeline.measured
        if (
            measured[steady].sum()
            < self._threshold * (self._columns[steady] @ self._estimate).sum()
        ):
            return
        new = steady[~self._used[steady]]
        self._used[new] = True
        self._moments += pvusa.moments(self._columns[new], measured[new])
        self._estimate = pvusa.solve(self._moments, PHYSICAL)
        self._threshold = BRIGHTNESS
