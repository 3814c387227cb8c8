"""Problem (5) without its binaries, on PIQP."""

import piqp

from capfirm.dispatch import qp
from capfirm.dispatch.problem import Limits, Problem, Solution, unsolved

GAP = 1e-7
RESIDUAL = 1e-7
# With its default, PIQP sometimes calls a feasible day infeasible. A second attempt uses this.
SAFE_REGULARISATION = 1e-7


def solve(problem: Problem, limits: Limits | None = None) -> Solution:
    """Solve each day on its own. The gap is infinite where PIQP found no optimum."""
    solution = unsolved(problem)
    for day, program in enumerate(qp.programs(problem, limits)):
        if result := _optimum(program) or _optimum(program, SAFE_REGULARISATION):
            gap = result.info.duality_gap / max(1.0, abs(result.info.primal_obj))
            qp.store(problem, day, result.x, gap, solution)
    return solution


def _optimum(program: qp.Program, least_regularisation: float | None = None) -> piqp.Result | None:
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = RESIDUAL
    solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = GAP
    if least_regularisation:
        solver.settings.reg_lower_limit = least_regularisation
    solver.setup(**vars(program))
    return solver.result if solver.solve() == piqp.PIQP_SOLVED else None
