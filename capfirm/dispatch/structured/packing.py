"""From a `Problem` to tables of lanes, and from them to a `Solution`."""

import numpy as np

from capfirm.arrays import Floats, Ints
from capfirm.dispatch.problem import (
    THROUGHPUT_WEIGHT,
    WITHDRAWAL_WEIGHT,
    Limits,
    Problem,
    Solution,
)
from capfirm.dispatch.structured import kernel, layout
from capfirm.dispatch.structured.lanes import WIDTH
from capfirm.dispatch.structured.rows import Table

GAP = 1e-7  # relative; the iterations stop here
USABLE_GAP = 1e-5  # if they stall, the best answer below this is returned
MAX_ITERATIONS = 80

# Even a scenario that cannot happen constrains the engagement, so it needs some weight.
_LEAST_WEIGHT = 1e-8


def solve(
    problem: Problem,
    production_min: Floats | None = None,
    production_max: Floats | None = None,
    soc_floor: Floats | None = None,
    soc_end: Floats | None = None,
) -> Solution:
    """Solve every instance. One that is infeasible or too hard gets an infinite gap.

    The optional arguments are those of `Limits`. No answer depends on the rest of the batch.
    """
    limits = Limits.of(problem, production_min, production_max, soc_floor, soc_end)
    days, count, length = problem.pv.shape
    pooled = count > 1
    day, scenario = _seats(days, count)
    blocks, groups, _ = scenario.shape

    periods = _periods(problem, limits, day)
    scenarios = layout.Scenario.table(blocks, groups)
    scenarios["soc_start"] = limits.soc_start[day][:, None]
    scenarios["weight"] = _weights(problem.probability, groups) if pooled else 1.0
    flows = layout.Flows.table(blocks, groups, length)
    flows.view(np.float64).fill(0.0)
    flows["pv"] = problem.pv[day[:, None], scenario].swapaxes(2, 3)
    outcomes = layout.Outcome.table(blocks)
    outcomes["gap"] = np.inf
    tiers = _tiers(problem)

    kernel.load()(
        problem.engagement is None,
        pooled,
        MAX_ITERATIONS,
        _constants(problem),
        tiers,
        periods,
        scenarios,
        flows,
        outcomes,
        *kernel.workspace(groups, length, len(tiers), pooled),
    )

    def by_day(lanes: Floats) -> Floats:
        """From (blocks, ..., WIDTH) to (N, ...)."""
        if pooled:
            return lanes[..., 0].copy()
        return np.moveaxis(lanes, -1, 1).reshape(blocks * WIDTH, *lanes.shape[1:-1])[:days].copy()

    def by_scenario(name: str) -> Floats:
        lanes = flows[name].swapaxes(2, 3)
        shape = (days, groups * WIDTH, length) if pooled else (blocks * WIDTH, 1, length)
        return np.ascontiguousarray(lanes.reshape(shape)[:days, :count])

    return Solution(
        by_day(periods["engagement"]),
        by_scenario("pv_used"),
        by_scenario("charge"),
        by_scenario("discharge"),
        by_scenario("soc"),
        by_day(outcomes["gap"]),
    )


def _seats(days: int, scenarios: int) -> tuple[Ints, Ints]:
    """The day in each lane, (blocks, WIDTH), and the scenario, (blocks, groups, WIDTH).

    Lanes that are left over repeat the last day or scenario.
    """

    def dealt(count: int) -> Ints:
        return np.minimum(np.arange(count + -count % WIDTH), count - 1).reshape(-1, WIDTH)

    if scenarios == 1:
        day = dealt(days)
        return day, np.zeros_like(day)[:, None]
    return np.tile(np.arange(days)[:, None], WIDTH), np.tile(dealt(scenarios), (days, 1, 1))


def _weights(probability: Floats, groups: int) -> Floats:
    days, count = probability.shape
    weights = np.zeros((days, groups * WIDTH))
    weights[:, :count] = np.maximum(count * probability, _LEAST_WEIGHT)
    return weights.reshape(days, groups, WIDTH)


def _constants(problem: Problem) -> Table:
    rules, storage = problem.rules, problem.storage
    wear = storage.wear_cost / rules.base_price / storage.discharge_efficiency
    constants = layout.Constants.table(1)
    constants["gain"] = rules.hours * storage.charge_efficiency
    constants["drain"] = rules.hours / storage.discharge_efficiency
    constants["power"] = storage.power
    constants["charge_cost"] = THROUGHPUT_WEIGHT
    constants["discharge_cost"] = THROUGHPUT_WEIGHT + wear
    constants["withdrawal_cost"] = WITHDRAWAL_WEIGHT
    constants["deadband"] = rules.deadband
    constants["target_gap"], constants["usable_gap"] = GAP, USABLE_GAP
    return constants


def _tiers(problem: Problem) -> Table:
    """A hinge that costs nothing is left out, as nothing would bound its shortfall."""
    hinges = [hinge for hinge in problem.rules.hinges if hinge.linear or hinge.quadratic]
    tiers = layout.Tier.table(len(hinges))
    tiers[:] = [tuple(hinge) for hinge in hinges]
    return tiers


def _periods(problem: Problem, limits: Limits, day: Ints) -> Table:
    rules, engagement = problem.rules, problem.engagement
    periods = layout.Period.table(len(day), len(rules.price))
    periods["price"] = rules.price[:, None] / rules.base_price
    for name in ("ramp", "engagement_min", "engagement_max"):
        periods[name] = getattr(rules, name)[:, None]
    for name in ("production_min", "production_max", "soc_floor"):
        periods[name] = getattr(limits, name)[day].swapaxes(1, 2)
    periods["soc_ceiling"] = problem.storage.soc_max
    periods["soc_floor"][:, -1] = periods["soc_ceiling"][:, -1] = limits.soc_end[day]
    periods["engagement"] = 0.0 if engagement is None else engagement[day].swapaxes(1, 2)
    return periods
