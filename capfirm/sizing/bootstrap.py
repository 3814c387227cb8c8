"""The draws behind P50 and P90: a circular block bootstrap of the days, and a long-term yield."""

from collections.abc import Sequence
from datetime import date
from statistics import NormalDist

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.core.seasons import season_of

DRAWS = 500
BLOCK_DAYS = 7


def resample(days: Sequence[date], seed: int, by_month: bool = False) -> Ints:
    """How often each of the ordered `days` is in each draw: shape (DRAWS, days).

    Each season, or each month, is drawn from its own days. Blocks wrap around within it, so every
    day is drawn once on average. A short season has shorter blocks.
    """
    random = np.random.default_rng(seed)
    months = np.array([day.month for day in days])
    season = months if by_month else season_of(np.array(days, dtype="M8[D]"))
    copies = np.zeros((DRAWS, len(days)), dtype=np.int64)
    for members in (np.flatnonzero(season == each) for each in np.unique(season)):
        count = len(members)
        block = min(BLOCK_DAYS, max(count // 4, 1))
        starts = random.integers(count, size=(DRAWS, -(-count // block), 1))
        drawn = (starts + np.arange(block)).reshape(DRAWS, -1)[:, :count] % count
        np.add.at(copies, (np.arange(DRAWS)[:, None], members[drawn]), 1)
    return copies


def yield_factors(uncertainty: float, seed: int) -> Floats:
    """A normal factor on the generation for each draw, with the standard deviation `uncertainty`.

    The factors are the distribution's evenly spaced quantiles in a random order (a Latin
    hypercube), so that a few hundred draws give P90 with little sampling error.
    """
    order = np.random.default_rng([seed, 1]).permutation(DRAWS)  # independent of the days' draws
    deviations = np.array([NormalDist().inv_cdf((rank + 0.5) / DRAWS) for rank in order])
    return np.maximum(1 + uncertainty * deviations, 0)
