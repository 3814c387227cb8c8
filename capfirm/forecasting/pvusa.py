"""The PVUSA model (6), p = aI + bI² + cIT, per unit of the rating with I in kW/m²."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from capfirm.core.arrays import Floats, Ints
from capfirm.forecasting.drivers import Drivers
from capfirm.forecasting.timeline import Timeline

Fit = Callable[[int], Floats]  # (a, b, c) for a day

SIGNED = np.diag([1.0, -1.0, -1.0])
LEAST = np.array([1e-6, -1e-6, -1e-8])  # keeps the paper's inequalities strict
TYPICAL = np.array([1.0, -0.1, -0.004])  # a crystalline plant; decides what the data leave open
TYPICAL_WEIGHT = np.diag([1e-3, 1e-3, 1.0])  # far less than one sunny period


def terms(irradiance_kw_m2: Floats, temperature_c: Floats) -> Floats:
    """The columns I, I² and IT that (a, b, c) multiply."""
    return np.column_stack(
        [irradiance_kw_m2, irradiance_kw_m2**2, irradiance_kw_m2 * temperature_c]
    )


def paper_units(capacity_kw: float) -> Floats:
    """The factors that turn our (a, b, c) into those of (7): kW from W/m²."""
    return capacity_kw / np.array([1e3, 1e6, 1e3])


def moments(columns: Floats, pv: Floats) -> Floats:
    """[XᵀX | Xᵀy], all that least squares needs. The moments of separate data sets add up."""
    return columns.T @ np.column_stack([columns, pv])


def solve(summed: Floats, directions: Floats = SIGNED) -> Floats:
    """The least-squares (a, b, c) with a > 0, b < 0 and c < 0, from summed `moments`.

    It is a combination of the rows of `directions`.
    """
    gram = summed[:, :3] + TYPICAL_WEIGHT
    target = summed[:, 3] + TYPICAL_WEIGHT @ TYPICAL
    lower = np.linalg.cholesky(gram)
    mix, _ = nnls(lower.T @ directions.T, np.linalg.solve(lower, target - gram @ LEAST))
    return np.asarray(LEAST + mix @ directions)


def regression(timeline: Timeline, drivers: Drivers) -> Fit:
    """Fit the measured PV to the weather's irradiance and temperature, over all known days."""
    columns = terms(drivers.on_panels, drivers.temperature_c)

    def moments_of(periods: Ints) -> Floats:
        kept = timeline.informative(periods)
        return moments(columns[kept], timeline.measured[kept])

    usable = np.flatnonzero(timeline.usable)
    daily = [moments_of(timeline.periods(row)) for row in usable[:, None]]
    running = np.cumsum([np.zeros((3, 4)), *daily], axis=0)
    return lambda row: solve(
        running[len(timeline.known_days(row))] + moments_of(timeline.latest_periods(row))
    )
