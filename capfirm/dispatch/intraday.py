"""What the rolling controller expects of the rest of the day, from what it has measured."""

import numpy as np

from capfirm.arrays import Floats

MEMORY_H = 1.0
FADE_H = 3.0
DIM = 0.02
DOUBT = 4.0


def outlook(forecast: Floats, measured: Floats, hours: float) -> tuple[Floats, Floats]:
    """Expected and cautious PV from the last measured period to the end of the day."""
    now = measured.shape[1] - 1
    past, ahead = forecast[:, : now + 1], forecast[:, now:]
    error = measured - past
    recent = np.exp(-hours / MEMORY_H * np.arange(now, -1, -1))
    recent /= recent.sum()
    bias = (error * recent).sum(axis=1) / ((past * recent).sum(axis=1) + DIM)
    fade = np.exp(-hours / FADE_H * np.arange(ahead.shape[1]))
    expected = ahead * (1 + np.clip(bias, -1, 1)[:, None] * fade)
    expected[:, 0] = measured[:, now]
    doubt = DOUBT * np.abs(error).sum(axis=1) / (past.sum(axis=1) + DIM)
    return expected, expected * np.maximum(1 - doubt, 0)[:, None]
