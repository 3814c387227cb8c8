"""Corrects forecasts and scenarios for the rest of the day, from the generation measured so far."""

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.settings.plant import Generator

MEMORY_H = 0.5  # time constant of the readings that say how far off PV's forecast is now
# Time constants of the return to the day-ahead forecast. Wind's was chosen on the example `hybrid`
# and on German offshore wind.
FADE_H = {"pv": 6.0, "wind": 3.0}
NOISE = 0.02  # per unit: errors of a forecast below this level count for little
# Per unit of PV's size. A recent forecast at this level halves the damped correction, so that a
# dim dawn says little about noon. It was chosen on the example `hybrid` and on Liège.
DAMPING = 0.3
DISTRUST = 0.1  # the day's relative error at which the reserve no longer counts on any generation

PERSISTENCE_H = 2.5  # time constant of the part of a scenario's error that lasts
PASSING = 0.25  # variance of the part that is gone a period later, over that of the other
LEAST_SPREAD = 0.1  # as a share of the expected generation, for scenarios that show none


def corrected(
    generator: Generator,
    size: float,
    forecast: Floats,
    measured: Floats,
    hours: float,
    *,
    is_damped: bool = False,
) -> tuple[Floats, Floats]:
    """One generator's expected output and a cautious estimate, from the present to midnight.

    `forecast` (N, T) is the day-ahead one, and `measured` (N, t + 1) ends with the present period.
    Both are for a size of 1, and the results for `size`. While the two have agreed, both results
    are the day-ahead forecast. `is_damped` applies DAMPING to PV's correction.
    """
    now, forecast, measured = measured.shape[1] - 1, size * forecast, size * measured
    past, ahead = forecast[:, : now + 1], forecast[:, now:]
    error = measured - past
    fade = np.exp(-hours / FADE_H[generator] * np.arange(ahead.shape[1]))
    if generator == "wind":
        # The wind's latest error persists in absolute terms, also where a calm was forecast.
        expected = np.clip(ahead + error[:, now:] * fade, 0, np.maximum(ahead, size))
    else:
        # Clouds take a share of the light, so PV's recent error persists in relative terms.
        recent = np.exp(-hours / MEMORY_H * np.arange(now, -1, -1))
        recent /= recent.sum()
        least = NOISE + (DAMPING * size if is_damped else 0.0)
        bias = (error * recent).sum(axis=1) / ((past * recent).sum(axis=1) + least)
        expected = ahead * (1 + np.clip(bias, -1, 1)[:, None] * fade)
    expected[:, 0] = measured[:, now]

    relative_error = np.abs(error).sum(axis=1) / (past.sum(axis=1) + NOISE)
    trust = np.maximum(1 - relative_error / DISTRUST, 0)
    return expected, expected * trust[:, None]


def spread(scenarios: Floats, probability: Floats) -> Floats:
    """The size (N, T) of the errors that the `scenarios` (N, S, T) allow for."""
    weights = probability[..., None]
    mean = (weights * scenarios).sum(axis=1)
    deviation = np.sqrt((weights * (scenarios - mean[:, None]) ** 2).sum(axis=1))
    return np.maximum(deviation, LEAST_SPREAD * mean)


def conditioned(scenarios: Floats, size: Floats, measured: Floats, hours: float) -> Floats:
    """The `scenarios` (N, S, T) from period t on, given the output `measured` (N, t) or NaN.

    A scenario's error, in units of the spread `size` (N, T), is taken as a first-order
    autoregression under noise, and tracked by a Kalman filter. Each scenario is moved by its own
    error as that fades, so they start together from the present and fan out as before.
    """
    now, kept = measured.shape[1], np.exp(-hours / PERSISTENCE_H)
    error, variance = np.zeros(scenarios.shape[:2]), np.ones(len(scenarios))
    is_read = np.isfinite(measured) & (size[:, :now] > 0)
    for t in range(now):
        if is_read[:, t].any():
            scale = np.where(is_read[:, t], size[:, t], 0)
            gain = variance * scale / ((variance + PASSING) * scale**2 + NOISE**2)
            surprise = (
                np.nan_to_num(measured[:, t, None]) - scenarios[..., t] - scale[:, None] * error
            )
            error = error + gain[:, None] * surprise
            variance = variance * (1 - gain * scale)
        error, variance = kept * error, 1 - kept**2 * (1 - variance)
    fading = size[:, now:] * kept ** np.arange(scenarios.shape[2] - now)
    return np.asarray(scenarios[..., now:] + error[..., None] * fading[:, None])


def thinned(scenarios: Floats, probability: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` scenarios in place of `scenarios` (N, S, T), and their probabilities.

    Scenarios are chosen at even quantiles of their energy. In each period their values are then
    replaced, rank for rank, by that period's even quantiles, so that they still cover its range.
    """
    if scenarios.shape[1] <= count:
        return scenarios, probability

    def at_even_quantiles(values: Floats) -> Ints:
        order = values.argsort(axis=1, kind="stable")
        below = np.take_along_axis(probability[..., None], order, axis=1).cumsum(axis=1)
        places = [(below < (rank + 0.5) / count).sum(axis=1) for rank in range(count)]
        return np.take_along_axis(order, np.stack(places, axis=1), axis=1)

    chosen = np.take_along_axis(
        scenarios, at_even_quantiles(scenarios.sum(axis=2, keepdims=True)), axis=1
    )
    ranks = chosen.argsort(axis=1, kind="stable").argsort(axis=1)
    dealt = np.take_along_axis(at_even_quantiles(scenarios), ranks, axis=1)
    return np.take_along_axis(scenarios, dealt, axis=1), np.full((len(scenarios), count), 1 / count)
