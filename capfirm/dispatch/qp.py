"""Problem (5) without its binaries, as the sparse matrices that QP solvers take.

The variables are blocks of S × T values (export, withdrawal, charge, discharge, state of charge,
then the excess of each penalty), followed by the T engagements of a planner.
The objective is in units of Δt × the off-peak price. It has no term that centres the engagement:
an interior-point method does that by itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from capfirm.core.arrays import Floats
from capfirm.dispatch.problem import Limits, Objective, Problem, Rules, Solution, Status

EXPORT, WITHDRAWAL, CHARGE, DISCHARGE, SOC, EXCESS = range(6)
Bounds = tuple[Floats, Floats]
Matrix: TypeAlias = sparse.csc_matrix


@dataclass(frozen=True)
class Program:
    """Minimise ½ x'Px + c'x subject to Ax = b, h_l ≤ Gx ≤ h_u and x_l ≤ x ≤ x_u."""

    P: Matrix
    c: Floats
    A: Matrix
    b: Floats
    G: Matrix
    h_l: Floats
    h_u: Floats
    x_l: Floats
    x_u: Floats


def programs(problem: Problem, limits: Limits | None = None) -> Iterator[Program]:
    """One program for each day. They share the matrices A and G."""
    limits, storage = limits or Limits.of(problem), problem.storage
    balance, inequalities = _matrices(problem, Objective.of(problem.rules, storage))
    for day, available in enumerate(problem.available):
        rules = problem.rules.on_days(day)
        objective, start = Objective.of(rules, storage), np.zeros(available.shape)
        start[:, 0] = limits.soc_start[day]
        yield Program(
            *_costs(problem, objective, day),
            balance,
            start.ravel(),
            inequalities,
            *_row_bounds(problem, rules, objective, day),
            *_variable_bounds(problem, limits, EXCESS + len(objective.penalties), day),
        )


def store(problem: Problem, day: int, x: Floats, gap: float, solution: Solution) -> None:
    """Write the optimum `x` of one day's program into `solution`."""
    available = problem.available[day]
    export, withdrawal, charge, discharge, soc = x[: EXCESS * available.size].reshape(
        EXCESS, *available.shape
    )
    solution.used[day] = export - withdrawal + charge - discharge
    solution.charge[day], solution.discharge[day], solution.soc[day] = charge, discharge, soc
    solution.gap[day], solution.status[day] = gap, Status.OPTIMAL
    if problem.engagement is None:
        solution.engagement[day] = x[-available.shape[1] :]


def _matrices(problem: Problem, objective: Objective) -> tuple[Matrix, Matrix]:
    rules, storage = problem.rules, problem.storage
    _, scenarios, periods = problem.available.shape
    cells, planning = scenarios * periods, problem.engagement is None
    first_engagement = (EXCESS + len(objective.penalties)) * cells
    width = first_engagement + planning * periods

    def block(index: int) -> sparse.csr_matrix:
        return sparse.eye(cells, width, index * cells, format="csr")

    step = sparse.eye(periods, format="csr") - sparse.eye(periods, k=-1)
    balance = sparse.block_diag([step] * scenarios) @ block(SOC) - rules.hours * (
        storage.charge_efficiency * block(CHARGE) - block(DISCHARGE) / storage.discharge_efficiency
    )
    grid = block(EXPORT) - block(WITHDRAWAL)
    engagement = sparse.eye(periods, width, first_engagement, format="csr")  # empty when given
    engaged = sparse.vstack([engagement] * scenarios)
    rows = [grid + block(CHARGE) - block(DISCHARGE)]
    for index, each in enumerate(objective.penalties, EXCESS):
        rows.append(block(index) - each.engagement * engaged - each.grid * grid)
    if planning:
        if rules.has_cliff:
            rows.append(grid - engaged)
        rows.append(step[1:] @ engagement)
    return balance.tocsc(), sparse.vstack(rows, format="csc")


def _row_bounds(problem: Problem, rules: Rules, objective: Objective, day: int) -> Bounds:
    """In the order of the rows: generation (5i), penalties (5c), band (5d), ramps (5e) and (5f)."""
    available = problem.available[day]
    given = np.zeros(available.shape) + (
        0 if problem.engagement is None else problem.engagement[day]
    )
    free = np.full(available.shape, np.inf)
    rows = [(np.zeros(available.shape), available)]
    rows += [(each.engagement * given + each.offset, free) for each in objective.penalties]
    if problem.engagement is None:
        if rules.has_cliff:
            rows.append((-free, np.full(available.shape, rules.headroom)))
        rows.append((-rules.ramp[1:], rules.ramp[1:]))
    lower, upper = zip(*rows, strict=True)
    return np.concatenate(lower, axis=None), np.concatenate(upper, axis=None)


def _variable_bounds(problem: Problem, limits: Limits, blocks: int, day: int) -> Bounds:
    storage, lower = problem.storage, np.zeros((blocks, *problem.available.shape[1:]))
    upper = np.full_like(lower, np.inf)
    least, most = limits.production_min[day], limits.production_max[day]
    lower[EXPORT], upper[EXPORT] = np.maximum(least, 0), np.maximum(most, 0)
    lower[WITHDRAWAL], upper[WITHDRAWAL] = np.maximum(-most, 0), np.maximum(-least, 0)
    upper[CHARGE] = upper[DISCHARGE] = storage.power
    lower[SOC], upper[SOC] = limits.soc_floor[day], storage.soc_max
    lower[SOC, :, -1] = upper[SOC, :, -1] = limits.soc_end[day]
    if problem.engagement is None:
        least, most = limits.engagement_min[day], limits.engagement_max[day]
        return np.append(lower, least), np.append(upper, most)
    return lower.ravel(), upper.ravel()


def _costs(problem: Problem, objective: Objective, day: int) -> tuple[Matrix, Floats]:
    price = objective.price
    linear, quadratic = np.zeros((2, EXCESS + len(objective.penalties), 1, len(price)))
    linear[EXPORT], linear[WITHDRAWAL] = -price, price + objective.withdrawal
    linear[CHARGE], linear[DISCHARGE] = objective.charge, objective.discharge
    for index, each in enumerate(objective.penalties, EXCESS):
        linear[index], quadratic[index] = each.linear, 2 * each.quadratic
    weight = problem.probability[day][:, None]
    engagement = np.zeros(len(price) if problem.engagement is None else 0)
    return (
        sparse.diags(np.append(weight * quadratic, engagement), format="csc"),
        np.append(weight * linear, engagement),
    )
