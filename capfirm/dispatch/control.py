"""The receding-horizon control of section II-B, at the planning period or at the meter's step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.dispatch.corridor import attainable, needed_charge
from capfirm.dispatch.problem import Problem, Rules, Storage
from capfirm.dispatch.solve import Record, solve

# Takes a period t and the states of charge at its start. Returns the engagement in force, the
# expected generation and a cautious estimate of the generation, each (N, T - t).
Predictor = Callable[[int, Floats], tuple[Floats, Floats, Floats]]

# A state of charge this close to the scheduled one is on schedule. Hours of the rating.
ON_SCHEDULE = 1e-6
# A smaller change in the expected generation, such as a meter's noise, causes no solve. Per unit.
LEAST_CHANGE = 0.005


@dataclass(frozen=True)
class Control:
    """What N days did in each step, per unit."""

    used: Floats
    charge: Floats
    discharge: Floats
    soc: Floats  # at the end of the step
    record: Record

    @property
    def grid(self) -> Floats:
        """Power at the grid connection, export positive: (5n)."""
        return self.used + self.discharge - self.charge


class _Schedule:
    """Each day's latest optimum to the end of the day, with what it assumed."""

    def __init__(self, rules: Rules, storage: Storage, days: int, solver: str) -> None:
        self.rules, self.storage, self.solver = rules, storage, solver
        blank = np.full((9, days, rules.price.shape[-1]), np.nan)
        self.engagement, self.free_floor, self.paying_ceiling = blank[:3]
        self.expected, self.reserve, self.grid, self.soc, self.floor, self.ceiling = blank[3:]
        self.record = Record.blank(days)

    def update(
        self, now: int, soc: Floats, engagement: Floats, expected: Floats, cautious: Floats
    ) -> None:
        """Solve again the days whose inputs changed. The other days keep their last optimum."""
        hours, minima = self.rules.hours, self.rules.production_min[..., now:]
        reserve = needed_charge(self.storage, hours, minima, cautious)
        is_on_schedule = (
            (np.abs(expected - self.expected[:, now:]) <= LEAST_CHANGE).all(axis=1)
            & (np.abs(reserve - self.reserve[:, now:]) <= ON_SCHEDULE).all(axis=1)
            & (np.abs(soc - self.soc[:, now - 1]) <= ON_SCHEDULE)
        )
        if not self.storage.power:  # Without a battery, a period does not depend on later ones.
            is_on_schedule[:] = True
        days = np.flatnonzero(self._engage(now, engagement) | ~is_on_schedule)
        if days.size:
            self._solve(now, days, soc[days], expected[days], reserve[days])

    def _engage(self, now: int, engagement: Floats) -> Mask:
        """Store the engagement in force. Returns the days on which it changed."""
        is_new: Mask = (engagement != self.engagement[:, now:]).any(axis=1)
        if is_new.any():
            rules, rest = self.rules.from_period(now), np.s_[:, now:]
            paying = rules.paying_ceiling(engagement)
            self.engagement[rest], self.free_floor[rest] = engagement, rules.free_floor(engagement)
            self.paying_ceiling[rest] = np.where(paying < rules.ceiling(engagement), paying, np.inf)
        return is_new

    def _solve(self, now: int, days: Ints, soc: Floats, expected: Floats, reserve: Floats) -> None:
        rest, certain = np.s_[days, now:], np.ones((len(days), 1))
        rules, engagement = self.rules.from_period(now).on_days(days), self.engagement[rest]
        problem = Problem(rules, self.storage, expected[:, None], certain, engagement, soc)
        limits = attainable(problem, reserve, self.paying_ceiling[rest])
        solution, record = solve(problem, limits, solver=self.solver)
        self.expected[rest], self.reserve[rest] = expected, reserve
        self.grid[rest], self.soc[rest] = solution.grid[:, 0], solution.soc[:, 0]
        self.floor[rest], self.ceiling[rest] = limits.production_min, limits.production_max
        self.record.add(days, record)


def receding_horizon(
    rules: Rules, storage: Storage, available: Floats, predict: Predictor, solver: str
) -> Control:
    """Model predictive control: solve as each period starts, and follow that optimum for K steps.

    The power that is `available` (N, T, K) may end before the day does.
    """
    days, periods, steps = available.shape
    hours = rules.hours / steps
    schedule = _Schedule(rules, storage, days, solver)
    grids, outputs, socs = np.empty((3, *available.shape))
    soc = np.full(days, storage.soc_midnight)
    for now in range(periods):
        schedule.update(now, soc, *predict(now, soc))
        for step in range(steps):
            at = np.s_[:, now, step]
            grids[at], outputs[at] = _follow(schedule, now, soc, available[at], hours, steps - step)
            soc = socs[at] = soc + storage.stored(outputs[at], hours)
    used = np.clip(grids - outputs, 0, available)
    series = used, np.maximum(-outputs, 0), np.maximum(outputs, 0), socs
    used, charge, discharge, soc = (one.reshape(days, periods * steps) for one in series)
    return Control(used, charge, discharge, soc, schedule.record)


def _follow(
    schedule: _Schedule, now: int, soc: Floats, available: Floats, hours: float, steps_left: int
) -> tuple[Floats, Floats]:
    """Grid power and battery output for one step of `hours`, given the generation measured in it.

    The battery heads for the period's scheduled state of charge. Each later rule below overrides
    the ones before it.
    """
    storage, floor, ceiling = schedule.storage, schedule.floor[:, now], schedule.ceiling[:, now]
    curtail_above = np.minimum(np.maximum(schedule.paying_ceiling[:, now], floor), ceiling)

    def reaching(level: Floats | float, steps: int = 1) -> Floats:
        return storage.output(level - soc, hours * steps)

    output = reaching(schedule.soc[:, now], steps_left)
    # While charging is still scheduled, store what would be curtailed: the forecast may fail.
    filling_up = reaching(schedule.soc[:, now:].max(axis=1))
    output = np.minimum(output, np.maximum(curtail_above - available, filling_up))
    # Cover a dip that would be penalised beyond the schedule, but not from the reserve.
    dip = np.minimum(schedule.grid[:, now], schedule.free_floor[:, now]) - available
    down_to_reserve = reaching(schedule.reserve[:, now])
    output = np.maximum(output, np.minimum(dip, down_to_reserve))
    # Keep within the production limits, as far as the battery can.
    output = np.clip(output, floor - available, ceiling)
    output = np.clip(output, reaching(storage.soc_max), reaching(storage.soc_min))
    output = np.clip(output, -storage.power, storage.power)
    return np.clip(curtail_above, output, output + available), output
