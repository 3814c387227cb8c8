"""Scenario reduction: a few weighted scenarios that stand for a large draw."""

import numpy as np
from scipy.spatial.distance import cdist

from capfirm.forecasting.results import DayScenarios


def reduce(drawn: DayScenarios, count: int) -> DayScenarios:
    """Keep at most `count` scenarios by fast forward selection.

    Each step keeps the scenario that most shortens the expected distance from a drawn scenario to
    its nearest kept one. A scenario that is dropped gives its probability to the nearest kept
    one. Identical scenarios are kept once.
    """
    distance = cdist(drawn.power, drawn.power)
    to_kept = np.full(len(distance), np.inf)
    kept: list[int] = []
    while len(kept) < count and to_kept.any():
        kept.append(int(np.argmin(np.minimum(distance, to_kept) @ drawn.probability)))
        to_kept = np.minimum(to_kept, distance[kept[-1]])
    nearest = distance[kept].argmin(axis=0)
    probability = np.bincount(nearest, weights=drawn.probability, minlength=len(kept))
    return DayScenarios(drawn.power[kept], probability / probability.sum())
