"""The user's own day-ahead forecast of a generator, corrected for the bias of its past."""

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.core.history import History
from capfirm.forecasting.curve import MOST_MISSING_MINUTES, Curve
from capfirm.forecasting.point import PointForecast
from capfirm.forecasting.regression import Regression
from capfirm.forecasting.timeline import Timeline

# The first guess is that the forecast is right. Low levels are common, so they get more points.
_LEVELS = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1])
UNBIASED = Curve(_LEVELS, _LEVELS)


def corrected(timeline: Timeline, past: Timeline) -> PointForecast | None:
    """Fit the measured output to the generator's own forecast, if it has one.

    `past` is `timeline` with the deadline. The correction needs no warm-up, so it never learns
    from later days, even where `forecast.training` would allow that.
    """
    if timeline.production.own_forecast is None:
        return None

    def regressors(history: History, span: slice) -> Floats:
        given = history.generation[timeline.generator].own_forecast
        assert given is not None
        forecast = np.where(timeline.can_produce[span], given[span], 0)
        minute, no_direction = history.minute[span], np.full(len(forecast), np.nan)
        return UNBIASED.regressors(forecast, minute, history.period_minutes, no_direction)

    covers = timeline.complete_days(timeline.production.own_forecast, MOST_MISSING_MINUTES)
    fit = Regression(past, regressors, UNBIASED.prior, covers)
    return PointForecast(timeline, fit.predictor(timeline.history), covers, fit.predictor)
