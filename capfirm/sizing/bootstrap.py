"""A circular block bootstrap of the simulated days, in weeks and within each season."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from capfirm.core.arrays import Ints
from capfirm.core.seasons import season_of

DRAWS = 500
BLOCK_DAYS = 7


def resample(days: Sequence[date], seed: int) -> Ints:
    """How often each of the ordered `days` is in each draw: shape (DRAWS, days).

    Blocks wrap around within their season, so every day is drawn once on average and every draw
    has the seasons in the proportions of the data. A short season has shorter blocks.
    """
    random = np.random.default_rng(seed)
    season = season_of(np.array(days, dtype="M8[D]"))
    copies = np.zeros((DRAWS, len(days)), dtype=np.int64)
    for members in (np.flatnonzero(season == each) for each in np.unique(season)):
        count = len(members)
        block = min(BLOCK_DAYS, max(count // 4, 1))
        starts = random.integers(count, size=(DRAWS, -(-count // block), 1))
        drawn = (starts + np.arange(block)).reshape(DRAWS, -1)[:, :count] % count
        np.add.at(copies, (np.arange(DRAWS)[:, None], members[drawn]), 1)
    return copies
