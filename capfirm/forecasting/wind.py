"""The models of wind: a learned power curve, and errors that depend on the forecast's level."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from math import ceil, gcd

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.core.history import History
from capfirm.forecasting.curve import HARMONICS, MOST_MISSING_MINUTES, Curve
from capfirm.forecasting.point import PointForecast
from capfirm.forecasting.regression import Prior, Regression
from capfirm.forecasting.results import Coefficients
from capfirm.forecasting.timeline import Timeline
from capfirm.settings.windows import MINUTES_A_DAY

# The first guess at a farm's power curve, which a few days of measurements outweigh. It has no
# cut-out: the points at storm speeds let the fit learn one.
_SPEEDS_M_S = np.array([0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 17, 21, 26], dtype=float)
_CUT_IN_M_S, _RATED_M_S = 3.0, 12.0
_RISE = np.clip((_SPEEDS_M_S - _CUT_IN_M_S) / (_RATED_M_S - _CUT_IN_M_S), 0, 1)
POWER_CURVE = Curve(_SPEEDS_M_S, np.sin(_RISE * np.pi / 2) ** 2)

# The forecast without weather.
TYPICAL_OUTPUT = 0.3  # the first guess at the capacity factor
TYPICAL_WEIGHT_H = 24.0  # that guess weighs as much as one measured day
PATTERN_WEIGHT_H = 200.0  # a daily pattern or a persistence needs weeks of evidence
PERSISTENCE_H = (12.0, 48.0)  # each is an averaging time, and the time constant of its fading

MOST_ERRORS = 2000  # to learn from: neighbouring periods have nearly the same error
OUTERMOST_STEP = 0.3  # the probability beyond the outermost scenario, in steps between two
CALM_SCALE = 0.05  # the errors of a forecast of zero or of the rating are small, but not zero
# How far two periods may differ and still have similar errors.
LEVEL_WIDTH = 0.1  # in the arcsine of the square root of the forecast, so narrower at its ends
TIME_WIDTH = 1.0  # in radians of the 24-hour clock, so about four hours


class WindModels:
    """Wind's `Models`. `past` is `timeline` with the deadline, whatever the training."""

    name = "wind"
    weather_name = "wind speed"
    is_conditional = True  # errors by time of day alone would ignore the power curve's shape

    def __init__(self, timeline: Timeline, past: Timeline) -> None:
        self._timeline, self._past = timeline, past
        self._angle = 2 * np.pi * timeline.history.minute / MINUTES_A_DAY
        self._clock = np.vstack([np.cos(self._angle), np.sin(self._angle)]) / TIME_WIDTH

    @cached_property
    def from_weather(self) -> PointForecast:
        timeline = self._timeline
        covers = timeline.complete_days(timeline.history.wind_speed_m_s, MOST_MISSING_MINUTES)
        fit = Regression(timeline, _weather_regressors, POWER_CURVE.prior, covers)
        return PointForecast(timeline, fit.predictor(timeline.history), covers, fit.predictor)

    @cached_property
    def from_history(self) -> PointForecast:
        """The recent mean by time of day, and the persistence of the output before the deadline."""
        patterns = 2 * len(HARMONICS) + len(PERSISTENCE_H)
        prior = Prior(
            np.array([TYPICAL_OUTPUT] + [0.0] * patterns),
            np.diag([TYPICAL_WEIGHT_H] + [PATTERN_WEIGHT_H] * patterns),
        )
        every_day = np.ones(len(self._timeline.days), dtype=bool)
        fit = Regression(self._timeline, self._history_regressors, prior, every_day)
        return PointForecast(self._timeline, fit.predictor(self._timeline.history), every_day)

    def error_scale(self, periods: Ints, forecast: Floats) -> Floats:
        """Largest at half the rating, where the power curve is steepest."""
        return np.asarray(np.sqrt(forecast * (1 - forecast)) + CALM_SCALE)

    def sample(self, errors: Floats) -> Ints:
        """Evenly spaced in time, with a step that visits every time of day."""
        least = ceil(len(errors) / MOST_ERRORS)
        step = next(step for step in itertools.count(least) if gcd(step, self._timeline.slots) == 1)
        return step * np.argsort(errors[::step])

    def levels(self, count: int) -> Floats:
        """Evenly spaced, and a little further into the tails than the middles of equal steps.

        With the middles, the 10 to 90 % band of 20 scenarios would hold only 76 % of outcomes.
        """
        return (np.arange(count) + OUTERMOST_STEP) / (count - 1 + 2 * OUTERMOST_STEP)

    def situation(self, periods: Ints, forecast: Floats, first_past: int) -> Floats:
        """The forecast's level and the time of day."""
        level = np.arcsin(np.sqrt(forecast)) / LEVEL_WIDTH
        return np.vstack([level, self._clock.take(periods, axis=1)])

    def coefficients(self, rows: Sequence[int]) -> list[Coefficients]:
        return []

    def notes(self, rows: Sequence[int]) -> list[str]:
        return []

    def _history_regressors(self, history: History, span: slice) -> Floats:
        past, angle, period_h = self._past, self._angle[span], history.period_minutes / 60
        columns = [np.ones(len(angle))]
        columns += [wave(order * angle) for order in HARMONICS for wave in (np.cos, np.sin)]
        cutoff = past.cutoff[past.row[span.start]]
        lead_h = (np.arange(span.start, span.stop) - cutoff) * period_h
        for hours in PERSISTENCE_H:
            latest = past.measured[max(cutoff - round(hours / period_h), 0) : cutoff]
            latest = latest[np.isfinite(latest)]
            anomaly = latest.mean() - TYPICAL_OUTPUT if len(latest) else 0.0
            columns.append(anomaly * np.exp(-lead_h / hours))
        return np.column_stack(columns)


def _weather_regressors(history: History, span: slice) -> Floats:
    speed, direction = history.wind_speed_m_s[span], history.wind_direction_deg[span]
    return POWER_CURVE.regressors(speed, history.minute[span], history.period_minutes, direction)
