"""Scores of one day's scenarios against what was measured. Lower is better.

The scenarios are scored as the discrete distribution that the planner is given, with no
correction for their small number.
"""

from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from capfirm.core.arrays import Floats, Ints
from capfirm.forecasting.results import DayScenarios


def _ordered(scenarios: DayScenarios) -> tuple[Floats, Floats, Floats]:
    """Each period's values in order, their probabilities, and the middles of the CDF's steps."""
    probability = scenarios.probability[:, None]
    if np.ptp(probability):  # Equal probabilities need no order, and one column serves all periods.
        probability = scenarios.probability[np.argsort(scenarios.power, axis=0, kind="stable")]
    middle = np.cumsum(probability, axis=0) - probability / 2
    return np.sort(scenarios.power, axis=0), probability, middle


def quantiles(scenarios: DayScenarios, levels: Floats) -> Floats:
    """A (level, period) table, linear between scenarios: NumPy's default, extended to weights."""
    possible = scenarios.probability > 0
    table = np.zeros((len(levels), scenarios.power.shape[1]))
    active = scenarios.power.any(axis=0)
    values, _, middle = _ordered(
        DayScenarios(scenarios.power[possible][:, active], scenarios.probability[possible])
    )
    wanted = middle[0] + levels[:, None] * (middle[-1] - middle[0])
    climbed = ((wanted[:, None] - middle[:-1]) / (middle[1:] - middle[:-1])).clip(0, 1)
    table[:, active] = values[0] + (climbed * (values[1:] - values[:-1])).sum(axis=1)
    return table


def crps(scenarios: DayScenarios, measured: Floats) -> float:
    """E|X - y| - E|X - X'| / 2, averaged over the periods."""
    values, probability, middle = _ordered(scenarios)
    terms = np.abs(values - measured) - (2 * middle - 1) * values
    return float((probability * terms).sum(axis=0).mean())


def pinball(predicted: Floats, levels: Floats, measured: Floats) -> float:
    """The quantile loss of a (level, period) table, averaged over both."""
    excess = measured - predicted
    return float((excess * (levels[:, None] - (excess < 0))).mean())


def energy_score(scenarios: DayScenarios, measured: Floats) -> float:
    """The CRPS of whole days, with the root mean square over periods as their distance."""
    power, probability = scenarios.power, scenarios.probability
    miss = probability @ np.linalg.norm(power - measured, axis=1)
    spread = probability @ cdist(power, power) @ probability
    return float((miss - spread / 2) / np.sqrt(len(measured)))


def variogram_score(scenarios: DayScenarios, measured: Floats) -> float:
    """(|yᵢ - yⱼ|^½ - E|Xᵢ - Xⱼ|^½)², averaged over the pairs of periods."""
    power, weights = np.vstack([measured, scenarios.power]), np.append(1, -scenarios.probability)
    active = power.T[power.any(axis=0)]  # periods without any output are all alike

    def squared_misfit(gaps: Floats) -> float:
        misfit = np.sqrt(np.abs(gaps, out=gaps), out=gaps) @ weights
        return float(misfit @ misfit)

    pairs = _pairs(len(active))
    total = sum(squared_misfit(active.take(i, axis=0) - active.take(j, axis=0)) for i, j in pairs)
    total += (len(measured) - len(active)) * squared_misfit(active)
    return total / max(len(measured) * (len(measured) - 1) / 2, 1)


@cache
def _pairs(count: int) -> list[Ints]:
    """All pairs i < j, in batches small enough for the processor's cache."""
    pairs = np.array(np.triu_indices(count, 1))
    return np.array_split(pairs, 1 + pairs.shape[1] // 512, axis=1)
