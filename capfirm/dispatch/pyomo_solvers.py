"""The MIQP on HiGHS, through tangent cuts, or on a solver that Pyomo knows by name."""

import logging
from functools import cache

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.results import legacy_termination_condition_map
from pyomo.contrib.solver.solvers.highs import Highs

from capfirm.core.errors import InputError
from capfirm.dispatch import interfaces
from capfirm.dispatch.interfaces import GAP
from capfirm.dispatch.miqp import Model, build
from capfirm.dispatch.problem import VARIABLES, Limits, Problem, Solution, Status, unsolved

MAX_CUT_ROUNDS = 60
HIGHS_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": GAP,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_Ending = pyo.TerminationCondition
_STATUS = {
    _Ending.optimal: Status.OPTIMAL,
    _Ending.globallyOptimal: Status.OPTIMAL,
    _Ending.infeasible: Status.INFEASIBLE,
    _Ending.infeasibleOrUnbounded: Status.INFEASIBLE,  # every variable of (5) is bounded
    _Ending.maxTimeLimit: Status.LIMIT,
    _Ending.maxIterations: Status.LIMIT,
    _Ending.maxEvaluations: Status.LIMIT,
}


def solve(problem: Problem, limits: Limits, *, solver: str, takes_squares: bool) -> Solution:
    """Solve each day's MIQP. The gap is infinite where the solver found no optimum."""
    solution = unsolved(problem)
    for day in range(len(problem.available)):
        m = build(problem, limits, day, tangent_cuts=not takes_squares)
        status, gap = _solve_directly(m, solver) if takes_squares else _solve_by_cuts(m)
        solution.status[day], solution.gap[day] = status, gap
        for name in VARIABLES if status is Status.OPTIMAL else ():
            getattr(solution, name)[day].flat = [each.value for each in m.component(name).values()]
    return solution


def _solve_by_cuts(m: Model) -> tuple[Status, float]:
    """HiGHS has no MIQP: add tangents under the squares until the MILP's optimum is the MIQP's.

    Tangents are first gathered with the binaries relaxed, which is much quicker and most often
    enough: a relaxed optimum that never charges and discharges at once needs no branching.
    """
    highs = Highs()
    m.tangents = pyo.ConstraintList()
    m.is_charging.domain = pyo.UnitInterval
    relaxed = True
    for _ in range(MAX_CUT_ROUNDS):
        result = highs.solve(
            m,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=HIGHS_OPTIONS,
        )
        ending = legacy_termination_condition_map[result.termination_condition]
        if (status := _STATUS.get(ending, Status.FAILED)) is not Status.OPTIMAL:
            return status, np.inf
        result.solution_loader.load_vars()
        _add_tangents(m)
        gap = _relative_gap(pyo.value(m.expected_cost), result.objective_bound)
        if gap > 2 * GAP:
            continue
        if not relaxed or all(min(m.charge[at](), m.discharge[at]()) < 1e-9 for at in m.cells):
            return status, gap
        m.is_charging.domain = pyo.Binary
        relaxed = False
    return Status.LIMIT, np.inf


def _add_tangents(m: Model) -> None:
    """Add a tangent where a square is underestimated, and set the square to its true value."""
    for at, square in m.square.items():
        excess = m.excess[at].value or 0.0
        if square.value is not None and excess**2 > square.value + 1e-9:
            m.tangents.add(square >= 2 * excess * m.excess[at] - excess**2)
            square.value = excess**2


def _solve_directly(m: Model, solver: str) -> tuple[Status, float]:
    result = interfaces.run(solver, m)
    status = _STATUS.get(result.solver.termination_condition, Status.FAILED)
    if status is not Status.OPTIMAL:
        return status, np.inf
    m.solutions.load_from(result)
    return status, _relative_gap(pyo.value(m.expected_cost), result.problem.lower_bound)


def _relative_gap(cost: float, bound: float | None) -> float:
    """The relative gap. If the solver reports no bound, it is the gap that was asked for."""
    if bound is None or not np.isfinite(bound):
        return GAP
    return abs(cost - bound) / max(1.0, abs(cost))


@cache
def check(name: str) -> None:
    """Raise `InputError` unless the solver that Pyomo knows by `name` solves an MIQP here.

    It is tried on (x - 0.8)² with x binary: the least is at 1, and at 0.8 if x is relaxed.
    """
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.Binary)
    m.expected_cost = pyo.Objective(expr=m.x**2 - 1.6 * m.x + 0.64)
    m.not_empty = pyo.Constraint(expr=m.x <= 1)
    try:
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            status, _ = _solve_directly(m, name)
    except InputError:
        raise
    except Exception as error:  # each of Pyomo's interfaces refuses in its own way
        fault = f"failed on a small mixed-integer quadratic program ({str(error).strip()})"
        raise interfaces.refusal(name, fault) from None
    if status is not Status.OPTIMAL or abs(m.x.value - 1) > 1e-4:
        raise interfaces.refusal(name, "cannot solve a mixed-integer quadratic program")
