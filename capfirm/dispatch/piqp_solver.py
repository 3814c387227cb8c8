"""Problem (5) without its binaries, on PIQP."""

import piqp

from capfirm.arrays import Floats
from capfirm.dispatch import qp
from capfirm.dispatch.problem import Limits, Problem, Solution, unsolved

GAP = 1e-7
RESIDUAL = 1e-7


def solve(
    problem: Problem,
    production_min: Floats | None = None,
    production_max: Floats | None = None,
    soc_floor: Floats | None = None,
    soc_end: Floats | None = None,
) -> Solution:
    """Solve each day on its own. The gap is infinite where PIQP found no optimum."""
    limits = Limits.of(problem, production_min, production_max, soc_floor, soc_end)
    solution = unsolved(problem)
    for day, program in enumerate(qp.programs(problem, limits)):
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = RESIDUAL
        solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = GAP
        solver.setup(**vars(program))
        if solver.solve() == piqp.PIQP_SOLVED:
            info = solver.result.info
            gap = info.duality_gap / max(1.0, abs(info.primal_obj))
            qp.store(problem, day, solver.result.x, gap, solution)
    return solution
