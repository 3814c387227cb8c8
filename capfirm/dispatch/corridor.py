"""The states of charge that a day can reach, and the limits to relax when none is feasible.

The battery is the only state, so what can be reached is an interval in each period: from the path
that stores as little as it may to the one that stores as much. No solver is needed.
"""

from dataclasses import replace

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.dispatch.problem import Limits, Problem, Storage

# Room left inside a relaxed limit: an interior-point method needs some. Per unit.
MARGIN = 1e-7


def attainable(
    problem: Problem, reserve: Floats | None = None, paying_ceiling: Floats | None = None
) -> Limits:
    """The limits of a one-scenario problem, relaxed just enough to make it feasible.

    The `reserve` (N, T) is relaxed first, then the final state of charge, then the production
    minimum. The ceiling is relaxed only if it demands a withdrawal that the battery cannot take.
    Energy stays in the battery at midnight rather than being exported above `paying_ceiling`.
    """
    storage, hours, available = problem.storage, problem.rules.hours, problem.available[:, 0]
    wanted = Limits.of(problem)
    ceiling = wanted.production_max
    floor = np.minimum(wanted.production_min, ceiling)
    outlet = ceiling
    if paying_ceiling is not None:
        outlet = np.minimum(np.maximum(paying_ceiling, np.maximum(floor, 0)), ceiling)
    outputs = np.clip(np.stack([outlet, floor - available]), -storage.power, storage.power)
    gains = storage.stored(outputs, hours)
    emptiest, fullest = paths = _walk(storage, wanted.soc_start, gains)
    most_output, least_output = storage.output(np.diff(paths), hours)

    # A path that was stopped by an empty or a full battery shows how far a limit has to move.
    ceiling = np.maximum(ceiling, most_output)
    can_deliver = available + least_output
    floor = np.where(can_deliver < floor - 1e-12, can_deliver - MARGIN, floor)
    soc_end = np.clip(wanted.soc_end, emptiest[:, -1], fullest[:, -1])
    limits = replace(wanted, production_min=floor, production_max=ceiling, soc_end=soc_end)
    if reserve is None or reserve.max() <= storage.soc_min:
        return limits
    least_gain = storage.stored(np.minimum(ceiling, storage.power), hours)
    top = np.minimum(fullest[:, 1:], _highest_that_can_end(storage, soc_end, least_gain))
    return replace(limits, soc_floor=np.maximum(np.minimum(reserve, top - MARGIN), storage.soc_min))


def needed_charge(
    storage: Storage, hours: float, production_min: Floats, available: Floats
) -> Floats:
    """The least state of charge at the end of each period that meets all later minima, (N, T)."""
    if production_min.max() <= 0:
        return np.full(available.shape, storage.soc_min)
    gain = storage.stored(np.clip(production_min - available, -storage.power, storage.power), hours)
    gained = np.cumsum(gain, axis=1)
    return storage.soc_min + gained - _least_from_here_on(gained)


def _walk(storage: Storage, start: Floats, gains: Floats) -> Floats:
    """States of charge (2, N, T + 1) from `start`, held within the battery's limits.

    The first path usually meets only the lower limit, and the second only the upper limit. Such a
    path is the running sum of its gains, less the largest overshoot so far. A path that meets both
    limits is computed step by step.
    """
    paths = np.empty((*gains.shape[:2], gains.shape[2] + 1))
    paths[..., 0], paths[..., 1:] = start, gains
    falling, rising = paths.cumsum(axis=2, out=paths)
    falling -= np.minimum(np.minimum.accumulate(falling, axis=1) - storage.soc_min, 0)
    rising -= np.maximum(np.maximum.accumulate(rising, axis=1) - storage.soc_max, 0)
    meets_both = np.array([falling.max(1) > storage.soc_max, rising.min(1) < storage.soc_min])
    if meets_both.any():
        walked = paths[meets_both].T.copy()
        for before, gain, after in zip(walked, gains[meets_both].T, walked[1:], strict=False):
            np.minimum(np.maximum(before + gain, storage.soc_min), storage.soc_max, out=after)
        paths[meets_both] = walked.T
    return paths


def _highest_that_can_end(storage: Storage, soc_end: Floats, least_gain: Floats) -> Floats:
    """The highest state of charge in each period from which `soc_end` can still be reached."""
    gained = np.cumsum(least_gain, axis=1)
    highest = np.full_like(gained, storage.soc_max)
    highest[:, -1] = soc_end
    return gained + _least_from_here_on(highest - gained)


def _least_from_here_on(values: Floats) -> Floats:
    return np.minimum.accumulate(values[:, ::-1], axis=1)[:, ::-1]
