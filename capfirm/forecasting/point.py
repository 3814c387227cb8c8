"""A point model's forecasts over a history, made when first needed and then kept."""

from collections.abc import Callable

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.core.history import History
from capfirm.forecasting.timeline import Timeline

LEAST_DAYS_TO_FIT = 3  # the errors of earlier forecasts are not typical of a fitted model

Predict = Callable[[int], Floats]  # from a day's row to its output


class PointForecast:
    """The forecasts of one model. Scenarios around them are drawn from this model's own errors.

    Under walk-forward training, those are the errors of forecasts as they would have been issued.
    """

    def __init__(
        self,
        timeline: Timeline,
        predict: Predict,
        covers: Mask,
        revised: Callable[[History], Predict] | None = None,
    ) -> None:
        self.revised = revised  # the same fit on a history with newer inputs; None if it has none
        self.covers = covers  # the days for which the model has its inputs
        self.judged = covers.copy()  # the days whose errors are typical of the model
        if timeline.walk_forward:
            self.judged[np.flatnonzero(covers & timeline.usable)[:LEAST_DAYS_TO_FIT]] = False
        self._timeline = timeline
        self._predict = predict
        self._values = np.full(len(timeline.row), np.nan)
        self._made = np.zeros(len(timeline.days), dtype=bool)

    def at(self, periods: Ints) -> Floats:
        """The day-ahead forecast of `periods`."""
        timeline = self._timeline
        rows = timeline.row[periods]
        if not (made := self._made[rows]).all():
            for row in np.unique(rows[~made]):
                self._values[timeline.span(row)] = timeline.possible(row, self._predict(row))
                self._made[row] = True
        return self._values[periods]
