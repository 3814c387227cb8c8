"""Output as a learned curve of one forecast quantity: wind speed, or the user's own forecast.

The regressors are those of an additive model. A piecewise linear curve of the quantity is the main
term. Smaller terms correct the forecast's timing, and its bias by time of day and by direction.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from capfirm.core.arrays import Floats, Ints
from capfirm.forecasting.regression import Prior
from capfirm.settings.windows import MINUTES_A_DAY

# The width and shift of Gaussian averages over time. A forecast often has a change in the wind
# right but its time wrong, so the hours around a period say much about that period.
SMOOTHINGS_H = ((1.0, 0.0), (3.0, 0.0), (8.0, 0.0), (1.5, -2.0), (1.5, 2.0))
MOST_MISSING_MINUTES = 180  # of a day's forecast, as at the end of a file; they are interpolated
HARMONICS = (1, 2)  # of the time of day and of the direction
# How firmly the fit keeps to the first guess, in hours of measurements.
KNOT_WEIGHT_H = 0.3  # for each point of the curve
SLOPE_WEIGHT_H = 20.0  # for each step between two points, which keeps the curve smooth
CORRECTION_WEIGHT_H = 5.0  # for each smaller term


@dataclass(frozen=True, eq=False)
class Curve:
    """The points of a curve, and a first guess at the output at each, per unit of the rating."""

    knots: Floats
    guess: Floats

    def regressors(
        self, quantity: Floats, minute: Ints, period_minutes: int, direction_deg: Floats
    ) -> Floats:
        """One day's (period, regressor) table. An unknown direction corrects nothing."""
        averages = _averages(len(quantity), period_minutes)
        known = np.flatnonzero(np.isfinite(quantity))
        shares = self._shares(np.interp(np.arange(len(quantity)), known, quantity[known]))
        power = shares @ self.guess
        # A bias in the speed moves the output most where the curve is steep: at half the rating.
        steepness = np.sqrt(power * (1 - power))
        angles = np.radians([360 * minute / MINUTES_A_DAY, direction_deg])
        waves = np.nan_to_num(
            [wave(order * angles) for order in HARMONICS for wave in (np.cos, np.sin)]
        ).reshape(-1, len(quantity))
        timing = averages @ power - power
        return np.column_stack(
            [shares, averages[1] @ shares, *timing, *(waves * steepness), *(waves * power)]
        )

    @property
    def prior(self) -> Prior:
        """Before any measurement, the output is the guessed curve of the quantity itself."""
        points = np.eye(len(self.knots))
        steps = np.diff(points, axis=0)
        curve_h = KNOT_WEIGHT_H * points + SLOPE_WEIGHT_H * steps.T @ steps
        corrections = len(SMOOTHINGS_H) + 8 * len(HARMONICS)
        weight_h = block_diag(curve_h, curve_h, CORRECTION_WEIGHT_H * np.eye(corrections))
        return Prior(np.append(self.guess, np.zeros(len(weight_h) - len(points))), weight_h)

    def _shares(self, quantity: Floats) -> Floats:
        """A (period, knot) table of each value's weights in linear interpolation."""
        numbers = np.arange(len(self.knots))
        position = np.interp(quantity, self.knots, numbers)
        return np.asarray(np.maximum(1 - np.abs(position[:, None] - numbers), 0))


@lru_cache(8)
def _averages(periods: int, period_minutes: int) -> Floats:
    """A (period, period) matrix of weights for each of `SMOOTHINGS_H`, within one day."""
    hours = np.arange(periods) * period_minutes / 60
    lag_h = hours[:, None] - hours
    weights = np.stack(
        [np.exp(-0.5 * ((lag_h - shift) / width) ** 2) for width, shift in SMOOTHINGS_H]
    )
    return np.asarray(weights / weights.sum(axis=2, keepdims=True))
