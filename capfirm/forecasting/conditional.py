"""The distribution of a period's error, given its forecast and its time of day.

It is the distribution of past errors, each weighted by how similar its period was. The quantiles
are assigned to the scenarios in the rank order of a Gaussian copula's draw, so even a few
scenarios cover each period's distribution evenly.
"""

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.forecasting.copula import Copula
from capfirm.forecasting.models import Models
from capfirm.forecasting.point import PointForecast
from capfirm.forecasting.timeline import Timeline

MEMORY_DAYS = 120
HALF_LIFE_DAYS = 45  # of a past error's weight
_BLOCK = 16  # errors whose weights are summed at once, which is much quicker than one by one
_LEAST_EXPONENT = -500  # below it, all weights of a period would round to zero


class ConditionalErrors:
    """`count` equally likely errors (8) of one day's forecast. With no past, they are zero."""

    def __init__(
        self, timeline: Timeline, models: Models, model: PointForecast, row: int, count: int
    ) -> None:
        self._timeline, self._models, self._model = timeline, models, model
        day = timeline.periods(np.array([row]))
        self._can_produce = timeline.can_produce[day]
        wanted = day[self._can_produce]
        self._slots = timeline.slot[wanted]

        past_days = timeline.nearest_days(row, MEMORY_DAYS, model.judged)
        past = timeline.informative(timeline.periods(past_days))
        scaled = (timeline.measured[past] - model.at(past)) / self._scale(past)
        self.copula = Copula(*timeline.by_slot(past, scaled))

        self._quantiles = np.zeros((count, len(wanted)))
        if len(past) and len(wanted):
            sample = models.sample(scaled)
            weights = self._similarity(wanted, past[sample])
            quantiles = _weighted_quantiles(scaled[sample], weights, models.levels(count))
            self._quantiles = quantiles * self._scale(wanted)

    def energy(self, gaussian: Floats) -> Floats:
        return gaussian[:, self._slots] @ self._quantiles.std(axis=0)

    def drawn(self, gaussian: Floats) -> Floats:
        ranks = gaussian[:, self._slots].argsort(axis=0, kind="stable").argsort(axis=0)
        errors = np.zeros((len(gaussian), len(self._can_produce)))
        errors[:, self._can_produce] = np.take_along_axis(self._quantiles, ranks, axis=0)
        return errors

    def _scale(self, periods: Ints) -> Floats:
        return self._models.error_scale(periods, self._model.at(periods))

    def _similarity(self, wanted: Ints, past: Ints) -> Floats:
        """A (past, wanted) table of Gaussian kernel weights, which fade with age."""
        both = np.append(wanted, past)
        situation = self._models.situation(both, self._model.at(both), len(wanted))
        # -|x - y|² / 2 is x·y - |x|² / 2 - |y|² / 2, so two more rows make it one matrix product.
        place = np.vstack([situation, np.ones((2, len(both)))])
        here, there = place[:, : len(wanted)], place[:, len(wanted) :]
        age_days = np.abs(self._timeline.row[past] - self._timeline.row[wanted[0]])
        here[-2] = -np.square(here[:-2]).sum(axis=0) / 2
        there[-1] = -np.square(there[:-2]).sum(axis=0) / 2 - np.log(2) * age_days / HALF_LIFE_DAYS
        exponent = there.T @ here
        if exponent[::_BLOCK].max(axis=0).min() < _LEAST_EXPONENT:
            exponent -= exponent.max(axis=0)
        return np.asarray(np.exp(exponent, out=exponent))


def _weighted_quantiles(ordered: Floats, weights: Floats, levels: Floats) -> Floats:
    """A (level, column) table of the quantiles of `ordered`, under each column of `weights`.

    Each quantile is found first among blocks of values, and then within its block.
    """
    whole, columns = len(ordered) // _BLOCK * _BLOCK, np.arange(weights.shape[1])
    sums = np.ones(_BLOCK) @ weights[:whole].reshape(-1, _BLOCK, len(columns))
    before = np.cumsum(np.vstack([0 * columns, sums, weights[whole:].sum(axis=0)]), axis=0)
    wanted = levels[:, None] * before[-1]
    block = np.column_stack([*map(np.ndarray.searchsorted, before[1:].T, wanted.T)])
    inside = np.minimum(block * _BLOCK + np.arange(_BLOCK)[:, None, None], len(ordered) - 1)
    reached = before[block, columns] + np.cumsum(
        weights.take(inside * len(columns) + columns), axis=0
    )
    return ordered[np.minimum(inside[0] + (reached < wanted).sum(axis=0), inside[-1])]
