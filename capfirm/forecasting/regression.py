"""A point forecast by ridge regression on the days nearest in time, refitted for each day."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capfirm.core.arrays import Floats, Mask
from capfirm.core.history import History
from capfirm.forecasting.point import Predict
from capfirm.forecasting.timeline import Timeline

MEMORY_DAYS = 365
HALF_LIFE_DAYS = 60  # of a day's weight: a season, as air density and shear change with it
LEVEL_HALF_LIFE_DAYS = 7  # of a day's weight in the gain, which follows outages and new turbines
LEVEL_INERTIA_H = 100.0  # the prior gain of 1 weighs as much as this many hours at the rating

Regressors = Callable[[History, slice], Floats]  # a day's (period, regressor) table


@dataclass(frozen=True)
class Prior:
    """What is assumed of the coefficients before any output has been measured."""

    guess: Floats  # (regressor,)
    weight_h: Floats  # (regressor, regressor) the guess's precision, in hours of measurements


class Regression:
    """Fits measured output to `regressors`, on the days of `covers`.

    A day's forecast never learns from that day. With few days it stays near the prior's guess.
    """

    def __init__(
        self, timeline: Timeline, regressors: Regressors, prior: Prior, covers: Mask
    ) -> None:
        self._timeline, self._regressors = timeline, regressors
        self._prior, self._covers = prior, covers
        self._fitted: dict[int, Floats] = {}
        self._tables: dict[int, Floats] = {}  # each training day's regressors, until it is forecast

        # Least squares needs only each day's sums of products, so a refit is a weighted sum.
        size = len(prior.guess) + 1  # the measured output is the last column
        self._products = np.zeros((len(timeline.days), size, size))
        self._sums = np.zeros((len(timeline.days), size))
        period_h = timeline.history.period_minutes / 60
        for row in np.flatnonzero(covers & timeline.usable).tolist():
            span = timeline.span(row)
            self._tables[row] = regressors(timeline.history, span)
            table = np.column_stack([self._tables[row], timeline.measured[span]])
            table = table[timeline.can_produce[span] & np.isfinite(table[:, -1])]
            self._products[row] = table.T @ table * period_h
            self._sums[row] = table.sum(axis=0) * period_h

    def predictor(self, history: History) -> Predict:
        """Each day's fit, applied to the inputs in `history`, which may be newer than the fit's."""

        def predict(row: int) -> Floats:
            if row not in self._fitted:
                self._fitted[row] = self._fit(row)
            if history is self._timeline.history and row in self._tables:
                return self._tables.pop(row) @ self._fitted[row]
            return self._regressors(history, self._timeline.span(row)) @ self._fitted[row]

        return predict

    def _fit(self, row: int) -> Floats:
        """The coefficients for a day, times a gain that matches the energy of the nearest days."""
        rows = self._timeline.nearest_days(row, MEMORY_DAYS, self._covers)
        # Age is counted in days with data, so that a long gap does not empty the memory.
        age_days = np.abs(np.arange(len(rows)) + 0.5 - np.searchsorted(rows, row))
        first, end = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
        weights = np.bincount(rows - first, 0.5 ** (age_days / HALF_LIFE_DAYS))
        products = np.tensordot(weights, self._products[first:end], axes=1)
        prior = self._prior
        coefficients = np.linalg.solve(
            products[:-1, :-1] + prior.weight_h, products[:-1, -1] + prior.weight_h @ prior.guess
        )
        sums = 0.5 ** (np.abs(rows - row) / LEVEL_HALF_LIFE_DAYS) @ self._sums[rows]
        fitted, measured = max(float(sums[:-1] @ coefficients), 0.0), sums[-1]
        return np.asarray(coefficients * (measured + LEVEL_INERTIA_H) / (fitted + LEVEL_INERTIA_H))
