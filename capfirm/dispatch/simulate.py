"""The planners and the controllers, for N days of one case at a time.

Powers are per unit of the rating. `solver` is the study's `dispatch.solver`. A day's result does
not depend on the other days of its batch.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.dispatch import audit, intraday
from capfirm.dispatch.batches import take
from capfirm.dispatch.control import Control, receding_horizon
from capfirm.dispatch.corridor import attainable
from capfirm.dispatch.problem import Limits, Problem, Rules, Storage
from capfirm.dispatch.replanning import Slot, Version, rest_of_day
from capfirm.dispatch.solve import NoDispatch, Record, solve
from capfirm.settings.dispatch import Controller
from capfirm.settings.plant import Generator, Plant

# Takes the version in force and the states of charge (N,), and returns the next version.
Reviser = Callable[[Version, Floats], Version]


@dataclass(frozen=True)
class Plan:
    """The day-ahead nominations of N days."""

    engagement: Floats  # (N, T)
    profit: Floats  # (N,) expected R - W - C, in € per MW
    record: Record
    grid: Floats  # (N, T) the planned grid power, as a mean over the scenarios
    discharge: Floats  # (N, T) likewise


def plan(
    rules: Rules,
    storage: Storage,
    available: Floats,
    probability: Floats,
    *,
    solver: str,
    cvar_weight: float = 0.0,
    cvar_level: float = 0.9,
) -> Plan:
    """Solve (5) for the scenarios `available` (N, S, T), each with its `probability` (N, S)."""
    problem = Problem(rules, storage, available, probability)
    return _solved(problem, Limits.of(problem), solver, cvar_weight, cvar_level)


def revise(
    rules: Rules,
    storage: Storage,
    engagement: Floats,
    slot: Slot,
    soc: Floats,
    available: Floats,
    probability: Floats,
    *,
    solver: str,
    cvar_weight: float = 0.0,
    cvar_level: float = 0.9,
) -> Plan:
    """Plan `engagement` (N, T) again at `slot`, from `soc` (N,), for the scenarios `available`.

    The scenarios, the profit and the flows cover only the rest of the day. A day that cannot be
    planned again keeps its engagement, and has NaN for the profit and the flows.
    """
    profit, flows = np.full(len(soc), np.nan), np.full((2, *available[:, 0].shape), np.nan)
    revised = Plan(engagement.copy(), profit, Record.blank(len(soc)), *flows)
    days, problem, limits = rest_of_day(
        rules, storage, engagement, slot, soc, available, probability
    )
    while days.size:
        try:
            rest = _solved(problem, limits, solver, cvar_weight, cvar_level)
        except NoDispatch as error:
            others = np.delete(np.arange(len(days)), error.days)
            days, problem, limits = days[others], take(problem, others), take(limits, others)
        else:
            free = slot.first_free
            revised.engagement[days, free:] = rest.engagement[:, free - slot.period :]
            profit[days], flows[:, days] = rest.profit, (rest.grid, rest.discharge)
            revised.record.add(days, rest.record)
            break
    return revised


def _solved(
    problem: Problem, limits: Limits, solver: str, cvar_weight: float, cvar_level: float
) -> Plan:
    if cvar_weight > 0 and problem.available.shape[1] > 1:
        from capfirm.dispatch import cvar

        solution, record = cvar.solve(
            problem, cvar_weight, cvar_level, solver=solver, limits=limits
        )
    else:
        solution, record = solve(problem, limits, solver=solver)
    weights = problem.probability[..., None]
    grid, discharge = ((weights * flow).sum(axis=1) for flow in (solution.grid, solution.discharge))
    return Plan(solution.engagement, audit.profit(problem, solution), record, grid, discharge)


def oracle(
    rules: Rules, storage: Storage, engagement: Floats, available: Floats, *, solver: str
) -> Control:
    """The best dispatch for `engagement` if the power `available` is known, both (N, T) (III-B)."""
    problem = Problem(rules, storage, available[:, None], np.ones((len(available), 1)), engagement)
    limits = attainable(problem, paying_ceiling=rules.paying_ceiling(engagement))
    best, record = solve(problem, limits, solver=solver)
    return Control(best.used[:, 0], best.charge[:, 0], best.discharge[:, 0], best.soc[:, 0], record)


def replay(
    rules: Rules,
    storage: Storage,
    plant: Plant,
    version: Version,
    output: Mapping[Generator, Floats],
    *,
    controller: Controller,
    solver: str,
    revisions: Mapping[int, Reviser] | None = None,
) -> Control:
    """Control in K steps a period, from each generator's `output` (N, T, K) at a size of 1.

    The arrays returned are (N, T × K). The oracle knows every period's mean. The rolling controller
    knows the means of past periods and the first reading of the present one, and corrects each
    generator's forecast by itself. Neither sees ahead within a period. `revisions` maps a period to
    the revision that becomes known at its start.
    """
    available = plant.available(output)
    means = {generator: steps.mean(axis=2) for generator, steps in output.items()}
    # PV alone with an unlimited offtake is not damped: its released figures must not change.
    is_damped = rules.has_surplus or ("wind" in output and plant.wind_oversizing > 0)

    def corrected(generator: Generator, now: int) -> tuple[Floats, Floats]:
        measured = np.column_stack([means[generator][:, :now], output[generator][:, now, 0]])
        size, forecast = plant.size_of(generator), version.forecast[generator]
        return intraday.corrected(
            generator, size, forecast, measured, rules.hours, is_damped=is_damped
        )

    def predict(now: int, soc: Floats) -> tuple[Floats, Floats, Floats]:
        nonlocal version
        if revisions and now in revisions:
            version = revisions[now](version, soc)
        if controller == "oracle":
            expected = cautious = plant.available(means)[:, now:]
        else:
            expected, cautious = np.sum([corrected(name, now) for name in output], axis=0)
        return version.engagement[:, now:], expected, cautious

    return receding_horizon(rules, storage, available, predict, solver)
