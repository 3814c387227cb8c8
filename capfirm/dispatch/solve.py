"""Solves each day with a chain of solvers, until an answer passes the audit."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module, metadata
from multiprocessing import parent_process
from time import thread_time
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from capfirm.core.arrays import Floats, Ints
from capfirm.core.errors import CapfirmError
from capfirm.core.progress import say
from capfirm.dispatch import audit
from capfirm.dispatch.batches import put, take
from capfirm.dispatch.problem import (
    FEASIBILITY_TOLERANCE,
    Limits,
    Problem,
    Solution,
    Status,
    unsolved,
)

GAP_TOLERANCE = 1e-5


class Abilities(NamedTuple):
    """What a solver can do. The defaults are those of any that Pyomo knows by name."""

    is_bundled: bool = False
    takes_squares: bool = True
    fallbacks: tuple[str, ...] = ()  # tried in turn on the days whose answer fails the audit
    packages: tuple[str, ...] = ()


ABILITIES = {
    "structured": Abilities(is_bundled=True, fallbacks=("piqp", "highs"), packages=("numba",)),
    "piqp": Abilities(is_bundled=True, fallbacks=("highs",), packages=("piqp",)),
    "highs": Abilities(is_bundled=True, takes_squares=False, packages=("highspy", "pyomo")),
}
_REMEDIES = {
    Status.INFEASIBLE: "No dispatch obeys the tender and the battery's limits. Choose a larger "
    "battery or lower the tender's production minima.",
    Status.LIMIT: "{} stopped at a limit of its own. Try another dispatch.solver.",
    Status.FAILED: "{} failed. Try another dispatch.solver.",
    Status.OPTIMAL: "The answer of {} did not pass the audit. Try another dispatch.solver.",
}


def abilities(name: str) -> Abilities:
    return ABILITIES.get(name, Abilities())


@dataclass(frozen=True)
class Record:
    """How each of N days was solved. Over several solves: the worst, and the sum of the effort."""

    solver: NDArray[np.object_]  # the name of the last solver in the chain that was needed
    gap: Floats
    violation: Floats
    seconds: Floats  # of CPU; days solved side by side share theirs equally
    solves: Ints  # problems solved, however many solvers each one took

    @classmethod
    def blank(cls, days: int) -> Self:
        gap, violation, seconds = np.zeros((3, days))
        return cls(np.full(days, "", dtype=object), gap, violation, seconds, np.zeros(days, int))

    def add(self, days: Ints, later: "Record") -> None:
        """Count further solves of `days`."""
        differs = later.solver != self.solver[days]
        for day, name in zip(days[differs], later.solver[differs], strict=True):
            self.solver[day] = min(self.solver[day] or name, name, key=_fallbacks_left)
        self.gap[days] = np.maximum(self.gap[days], later.gap)
        self.violation[days] = np.maximum(self.violation[days], later.violation)
        self.seconds[days] += later.seconds
        self.solves[days] += later.solves


def _fallbacks_left(name: str) -> int:
    return len(abilities(name).fallbacks)


class NoDispatch(CapfirmError):
    """No solver found an answer that passes the audit."""

    def __init__(self, message: str, days: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.days = days  # positions in the batch


def check_solver(solver: str) -> None:
    """Raise `InputError` unless `solver` can be run here."""
    if not abilities(_first(solver)).is_bundled:
        from capfirm.dispatch import pyomo_solvers

        pyomo_solvers.check(solver)


@cache
def solver_versions(solver: str) -> dict[str, str]:
    """The version of each installed library that may solve a day under `dispatch.solver`."""
    first = "structured" if solver == "auto" else solver
    if not abilities(first).is_bundled:
        from capfirm.dispatch import interfaces

        return interfaces.versions(first)
    versions = {}
    for name in (first, *abilities(first).fallbacks):
        for package in abilities(name).packages:
            with suppress(metadata.PackageNotFoundError):
                versions[package] = metadata.version(package)
    return versions


def preload(solver: str) -> None:
    """Import, or compile, the solver ahead of its first day."""
    _loaded(_first(solver))


def solve(
    problem: Problem, limits: Limits | None = None, *, solver: str = "auto"
) -> tuple[Solution, Record]:
    """Optimal answers that are feasible for the MIQP, or `NoDispatch`."""
    limits = limits or Limits.of(problem)
    solution, record = unsolved(problem), Record.blank(len(problem.available))
    record.solves[:] = 1
    days = np.arange(len(problem.available))
    first = _first(solver)
    for name in (first, *abilities(first).fallbacks):
        attempt = _loaded(name)
        started = thread_time()
        answer = audit.without_overlap(problem, attempt(problem, limits))
        if problem.engagement is None and not problem.rules.has_cliff:
            answer = audit.centred_when_certain(problem, answer, limits)
        violation = audit.violation(problem, answer, limits)
        put(solution, days, answer)
        record.solver[days], record.gap[days], record.violation[days] = name, answer.gap, violation
        record.seconds[days] += (thread_time() - started) / max(len(days), 1)
        passed = (violation <= FEASIBILITY_TOLERANCE) & (answer.gap <= GAP_TOLERANCE)
        if passed.all():
            return solution, record
        failed = np.flatnonzero(~passed)
        days, problem, limits = days[failed], take(problem, failed), take(limits, failed)
    remedy = _REMEDIES[Status(solution.status[days[0]])]
    raise NoDispatch(remedy.format(name), days.tolist())


@cache
def _first(solver: str) -> str:
    """The solver to start with. For "auto" that is the structured one, if numba works here."""
    if solver != "auto":
        return solver
    try:
        if not import_module("numba").config.DISABLE_JIT:
            import_module("capfirm.dispatch.structured")
            return "structured"
        fault = "NUMBA_DISABLE_JIT is set"
    except Exception as error:  # a broken or mismatched numba fails in many ways
        fault = f"{type(error).__name__}: {error}"
    if parent_process() is None:  # so that workers do not repeat it
        say(
            f"Warning: numba cannot be used ({fault}). PIQP solves the days instead, which takes "
            'about ten times as long. Repair numba, or set dispatch.solver = "piqp".'
        )
    return "piqp"


def _loaded(name: str) -> Callable[[Problem, Limits], Solution]:
    """One solver. Each is imported, or compiled, when first needed and before its clock starts."""
    if name == "structured":
        from capfirm.dispatch import structured

        structured.load()
        return structured.solve
    if name == "piqp":
        from capfirm.dispatch import piqp_solver

        return piqp_solver.solve
    from capfirm.dispatch import pyomo_solvers

    return partial(pyomo_solvers.solve, solver=name, takes_squares=abilities(name).takes_squares)
