"""Checks a solution's constraints and computes its profit, without the help of its solver."""

from dataclasses import replace

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.dispatch.problem import FEASIBILITY_TOLERANCE, Limits, Objective, Problem, Solution

# Scenarios whose grid powers are this close deliver the same. Per unit.
_AGREEMENT = 1e-5


def violation(problem: Problem, solution: Solution, limits: Limits | None = None) -> Floats:
    """Each day's largest violation of (5d)-(5s), per unit, shape (N,). Infinite for NaN."""
    limits = limits or Limits.of(problem)
    rules, storage = problem.rules, problem.storage
    charge, discharge, soc, grid = solution.charge, solution.discharge, solution.soc, solution.grid
    gained = rules.hours * (
        storage.charge_efficiency * charge - discharge / storage.discharge_efficiency
    )
    excesses = [
        -solution.used,
        solution.used - problem.available,  # (5i)
        np.maximum(charge, discharge) - storage.power,  # (5j), (5k)
        np.abs(np.minimum(charge, discharge)),  # both at once, or either negative
        limits.soc_floor[:, None] - soc,  # (5l)
        soc - storage.soc_max,  # (5m)
        grid - limits.production_max[:, None],  # (5o)
        limits.production_min[:, None] - grid,  # (5p)
        np.abs(soc[..., 0] - limits.soc_start[:, None] - gained[..., 0]),  # (5q)
        np.abs(np.diff(soc) - gained[..., 1:]),  # (5r)
        np.abs(soc[..., -1] - limits.soc_end[:, None]),  # (5s)
    ]
    if problem.engagement is None:
        engagement = solution.engagement
        excesses += [
            grid - engagement[:, None] - rules.headroom,  # (5d)
            np.abs(np.diff(engagement)) - rules.ramp[..., 1:],  # (5e), (5f)
            engagement - limits.engagement_max,  # (5g)
            limits.engagement_min - engagement,  # (5h)
        ]
    by_rule = [excess.max(axis=tuple(range(1, excess.ndim)), initial=0.0) for excess in excesses]
    worst = np.max(by_rule, axis=0)
    return np.where(np.isnan(worst), np.inf, worst)


def scenario_profit(problem: Problem, solution: Solution) -> Floats:
    """R - W - C in € per MW, shape (N, S), without wear and tie-breaks."""
    rules, grid = (
        problem.rules,
        solution.grid.swapaxes(0, 1),
    )  # (S, N, T), to line up with the rules
    return rules.hours * (rules.price * grid - rules.penalty(solution.engagement, grid)).sum(2).T


def profit(problem: Problem, solution: Solution) -> Floats:
    """Expected R - W - C in € per MW, shape (N,): minus the objective (5a)."""
    return (problem.probability * scenario_profit(problem, solution)).sum(axis=1)


def scenario_worth(problem: Problem, solution: Solution) -> Floats:
    """The profit less wear and tie-breaks in € per MW, shape (N, S). Never part of a result."""
    rules, objective = problem.rules, Objective.of(problem.rules, problem.storage)
    grid = solution.grid.swapaxes(0, 1)
    cost = objective.withdrawal * np.maximum(-grid, 0) - objective.price * grid
    cost += sum(each.cost(solution.engagement, grid) for each in objective.penalties)
    throughput = objective.charge * solution.charge + objective.discharge * solution.discharge
    return -rules.hours * rules.base_price * (cost.sum(axis=2).T + throughput.sum(axis=2))


def worth(problem: Problem, solution: Solution) -> Floats:
    """What the solvers maximise, in € per MW, shape (N,)."""
    return (problem.probability * scenario_worth(problem, solution)).sum(axis=1)


def without_overlap(problem: Problem, solution: Solution) -> Solution:
    """The same states of charge, reached without charging and discharging at once.

    An interior-point method leaves traces of both. The energy that this saves is curtailed, or
    exported where no generation is in use. If that export is penalised, the gap grows by its cost.
    """
    storage = problem.storage
    gained = (
        storage.charge_efficiency * solution.charge
        - solution.discharge / storage.discharge_efficiency
    )
    output = storage.output(gained, 1.0)
    netted = replace(
        solution,
        used=np.clip(solution.grid - output, 0, problem.available),
        charge=np.maximum(-output, 0),
        discharge=np.maximum(output, 0),
    )
    is_free = not any(each.grid > 0 for each in problem.rules.penalties)
    if is_free or not (netted.grid > solution.grid + FEASIBILITY_TOLERANCE).any():
        return netted
    before, unit = worth(problem, solution), problem.rules.hours * problem.rules.base_price
    lost = np.maximum(before - worth(problem, netted), 0) / np.maximum(np.abs(before), unit)
    return replace(netted, gap=solution.gap + lost)


def centred_when_certain(problem: Problem, solution: Solution, limits: Limits) -> Solution:
    """The same plan, with the delivered power as its engagement wherever that power is certain.

    It is certain in a period where no scenario has any generation and all deliver the same.
    Where the engagement cannot be negative, the middle of its free range lies above zero, and an
    interior-point method would nominate that for a plant that is idle.
    """
    grid, ramp = solution.grid, problem.rules.ramp[..., 1:]
    is_certain = ~problem.available.any(axis=1) & (np.ptp(grid, axis=1) < _AGREEMENT)
    delivered = np.clip(grid.mean(axis=1), limits.engagement_min, limits.engagement_max)
    centred = np.where(is_certain, delivered, solution.engagement)
    fits = (np.abs(np.diff(centred)) <= ramp).all(axis=1, keepdims=True)
    return replace(solution, engagement=np.where(fits, centred, solution.engagement))
