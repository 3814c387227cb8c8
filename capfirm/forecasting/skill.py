"""How good the forecasts were, day by day, beside two baselines that need no model."""

from collections.abc import Iterator
from datetime import time

import numpy as np

from capfirm.core.arrays import Floats, Mask
from capfirm.core.history import Generator, History
from capfirm.forecasting import scores
from capfirm.forecasting.results import DayScenarios, GeneratorForecast
from capfirm.forecasting.timeline import Timeline
from capfirm.settings.forecast import Forecast

BASELINE_DAYS = {"persistence": 1, "climatology": 30}
DECILES = np.arange(1, 10) / 10
CALIBRATION_LEVELS = np.arange(1, 20) / 20
COLUMNS = {
    "forecaster": "U11",
    "day": "M8[D]",
    "periods": "i8",
    "daytime_periods": "i8",
    "bias": "f8",
    "mae": "f8",
    "mse": "f8",
    "crps": "f8",
    "pinball": "f8",
    "coverage_80": "f8",
    "energy_score": "f8",
    "variogram_score": "f8",
}


def score_days(
    history: History,
    generator: Generator,
    forecasts: GeneratorForecast,
    settings: Forecast,
    deadline: time,
) -> dict[str, np.ndarray]:
    """`COLUMNS`, with a row for each forecaster and each usable day that was forecast.

    Scores are per unit of the rating and means over the whole day, except `coverage_80`, a share
    of the periods in which the generator can produce (zero if there are none). `daytime_periods`
    counts those: all periods for wind. `bias` is forecast minus measured.
    The baselines repeat earlier usable days: under walk-forward, those known at the deadline.
    They have no row for a day that has no such earlier day.
    """
    timeline = Timeline(
        history, generator, deadline if settings.training == "walk-forward" else None
    )
    output, records = timeline.production.output, []
    for row, scenarios in _measured_days(timeline, forecasts):
        known = timeline.known_days(row)
        earlier = known[known < row]
        span = timeline.span(row)
        rivals = {"model": (forecasts.point[span], scenarios)}
        for name, count in BASELINE_DAYS.items() if len(earlier) else ():
            past = timeline.periods(earlier[-count:])
            _, table = timeline.by_slot(past, output[past])
            repeated = np.nan_to_num(table)[:, timeline.slot[span]]
            rivals[name] = (repeated.mean(axis=0), DayScenarios.equally_likely(repeated))
        records += [
            (name, timeline.days[row], *_scores(*rival, output[span], timeline.can_produce[span]))
            for name, rival in rivals.items()
        ]
    return {
        name: np.array([record[position] for record in records], dtype=kind)
        for position, (name, kind) in enumerate(COLUMNS.items())
    }


def calibration(
    history: History, generator: Generator, forecasts: GeneratorForecast
) -> dict[str, np.ndarray]:
    """For each `nominal` level, the `observed` share of periods below that scenario quantile.

    Only periods in which the generator can produce are counted. A tie counts half.
    The columns are empty if no forecast day has been measured.
    """
    timeline = Timeline(history, generator, None)
    output, below = timeline.production.output, []
    for row, scenarios in _measured_days(timeline, forecasts):
        span = timeline.span(row)
        side = np.sign(scores.quantiles(scenarios, CALIBRATION_LEVELS) - output[span])
        below.append((side[:, timeline.can_produce[span]] + 1) / 2)
    if not any(day.size for day in below):
        return {"nominal": np.empty(0), "observed": np.empty(0)}
    return {"nominal": CALIBRATION_LEVELS.copy(), "observed": np.hstack(below).mean(axis=1)}


def _measured_days(
    timeline: Timeline, forecasts: GeneratorForecast
) -> Iterator[tuple[int, DayScenarios]]:
    for row in np.flatnonzero(timeline.usable).tolist():
        if timeline.days[row] in forecasts.scenarios:
            yield row, forecasts.scenarios[timeline.days[row]]


def _scores(
    point: Floats, scenarios: DayScenarios, measured: Floats, can_produce: Mask
) -> tuple[float, ...]:
    """One row of `COLUMNS`, from `periods` on."""
    error = point - measured
    deciles = scores.quantiles(scenarios, DECILES)
    inside = (deciles[0] <= measured) & (measured <= deciles[-1])
    daytime_periods = int(can_produce.sum())
    return (
        len(measured),
        daytime_periods,
        error.mean(),
        np.abs(error).mean(),
        np.square(error).mean(),
        scores.crps(scenarios, measured),
        scores.pinball(deciles, DECILES, measured),
        inside[can_produce].sum() / max(daytime_periods, 1),
        scores.energy_score(scenarios, measured),
        scores.variogram_score(scenarios, measured),
    )
