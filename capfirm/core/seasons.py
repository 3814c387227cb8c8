"""The four seasons of the year, in whole months."""

import numpy as np

from capfirm.core.arrays import Ints, Times

SEASONS = ("December to February", "March to May", "June to August", "September to November")


def season_of(days: Times) -> Ints:
    """Each day's position in `SEASONS`."""
    months_since_1970 = days.astype("M8[M]").astype(np.int64)
    return (months_since_1970 + 1) % 12 // 3
