"""The few days that stand for all while the search finds its way."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.simulation.days import Day

SAMPLE_DAYS = 32
_SWEEPS = 4


def sample_days(days: Sequence[Day], weights: Floats) -> list[Day]:
    """Days whose mean sun and forecast errors equal those of all `days`, both by their `weights`.

    Where there are too few to gain by it, they are all the days.
    """
    [(usual, _)] = Counter(len(day.minute) for day in days).most_common(1)
    eligible = np.flatnonzero([len(day.minute) == usual for day in days] & (weights > 0))
    if len(eligible) < 2 * SAMPLE_DAYS:
        return list(days)
    traits = _traits(days)
    traits -= np.average(traits, axis=0, weights=weights)
    pull = (weights[:, None] * traits / (traits.std(axis=0) + 1e-9))[eligible]
    pull[:, :4] *= [12, 4, 4, 4]  # the energies and the errors count most
    mass = weights[eligible]

    chosen = (np.arange(SAMPLE_DAYS) + 0.5) * len(eligible) // SAMPLE_DAYS
    chosen = chosen.astype(int)
    for place in np.tile(np.arange(SAMPLE_DAYS), _SWEEPS):
        others = np.delete(chosen, place)
        bias = (pull[others].sum(axis=0) + pull) / (mass[others].sum() + mass)[:, None]
        misfit = (bias**2).sum(axis=1)
        misfit[others] = np.inf
        chosen[place] = misfit.argmin()
    return [days[index] for index in np.sort(eligible[chosen])]


def _traits(days: Sequence[Day]) -> Floats:
    """A row per day. Batteries earn and wear by how dull a day is, so dullness comes in grades."""
    rows = []
    for day in days:
        pv = day.generation["pv"]
        error, season = pv.output - pv.forecast, 2 * np.pi * day.date.timetuple().tm_yday / 365
        series = [
            pv.output,
            pv.forecast,
            error.clip(0),
            -error.clip(max=0),
            np.abs(np.diff(pv.output)),
        ]
        series += [(pv.output - cap).clip(0) for cap in (0.3, 0.6)]
        series += [series[3] ** 2, series[3].mean() ** 2, pv.scenarios.std(axis=0)]  # penalties
        rows.append([*(each.mean() for each in series), np.sin(season), np.cos(season)])
    traits = np.array(rows)
    grades = np.quantile(traits[:, :2], [0.1, 0.25, 0.5, 0.75], axis=0)
    return np.hstack([traits, *(np.minimum(traits[:, :2], grade) for grade in grades)])
