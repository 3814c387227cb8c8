"""The user's own day-ahead forecast of a generator, corrected for the bias of its past."""

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.forecasting.curve import Curve
from capfirm.forecasting.point import PointForecast
from capfirm.forecasting.regression import Regression
from capfirm.forecasting.timeline import Timeline

# The first guess is that the forecast is right. Low levels are common, so they get more points.
_LEVELS = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1])
UNBIASED = Curve(_LEVELS, _LEVELS)


def corrected(timeline: Timeline, past: Timeline, given: Floats) -> PointForecast:
    """Fit the measured output to the forecast `given`, on the days known at each deadline.

    `past` is `timeline` with the deadline. The correction needs no warm-up, so it never learns
    from later days, even where `forecast.training` would allow that.
    """
    history, covers = timeline.history, timeline.complete_days(given)

    def regressors(row: int) -> Floats:
        span = timeline.span(row)
        forecast = timeline.possible(row, given[span])
        no_direction = np.full(len(forecast), np.nan)
        return UNBIASED.regressors(
            forecast, history.minute[span], history.period_minutes, no_direction
        )

    return PointForecast(timeline, Regression(past, regressors, UNBIASED.prior, covers), covers)
