"""The structured solver beside PIQP, Clarabel, HiGHS and SCIP: CPU time and accuracy.

python -m benchmarks.solvers [rivals] [tenders] [supply] [scaling] [compiling] [--limit SECONDS]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import rivals
from benchmarks.rivals import Clock, solution_of
from capfirm.core.tables import aligned
from capfirm.dispatch import audit, piqp_solver, qp, structured
from capfirm.dispatch.batches import take
from capfirm.dispatch.problem import Problem, Solution
from capfirm.dispatch.structured import packing
from tests.dispatch.days import ASSURED_PEAK, ROUND_THE_CLOCK
from tests.dispatch.random_problems import (
    controlled,
    equally_likely,
    objective_error,
    paper_days,
    preset_days,
    supply_days,
)

# Battery ratio and price, from across the paper's grid.
CASES = ((0.5, 100.0), (1.25, 400.0), (2.0, 50.0))
# Battery ratio and duration, and keys. Gujarat's charges are in rupees: here at 100 to the euro.
GUJARAT = [{"beyond": b, "eur_per_mwh": e} for b, e in ((0.07, 2.5), (0.15, 5), (0.23, 7.5))]
TENDERS = {
    "cerc-dsm-2024": (0.2, 1, {"capacity_weight": 0.55}),
    "gerc-2019": (0.2, 1, {"deviation_charges": GUJARAT}),
    "seci-solar-storage-2025": (2.6, 4, {}),
}
BATCH = 32  # days of each case, where there is one scenario
REPEATS = 3  # of ours and PIQP, in turns; the least time of each case counts

Solver = Callable[[Problem, Clock], Solution]


def plans(days: int, scenarios: int) -> list[Problem]:
    return [paper_days(days, scenarios, *case, seed=seed) for seed, case in enumerate(CASES)]


def controls(first: int, pairs: list[Problem]) -> list[Problem]:
    """From period `first` on, where a plan for one scenario left the battery, under the other."""
    problems = []
    for both in pairs:
        plan = structured.solve(equally_likely(both.rules, both.storage, both.available[:, 1:]))
        soc = plan.soc[:, 0, first - 1] if first else None
        problem = controlled(both, plan.engagement, first, soc)
        feasible = np.isfinite(rival(rivals.with_piqp)(problem, Clock()).gap)
        problems.append(take(problem, np.flatnonzero(feasible)))
    return problems


def ours(problem: Problem, clock: Clock) -> Solution:
    """Unlike the rivals, timed from the problem to the solution."""
    with clock.running():
        return structured.solve(problem)


def rival(function: Callable[..., rivals.Answers], **options: float) -> Solver:
    def solve(problem: Problem, clock: Clock) -> Solution:
        return solution_of(problem, function(list(qp.programs(problem)), clock, **options))

    return solve


def piqp_route(problem: Problem, clock: Clock) -> Solution:
    """What `solver = "piqp"` runs: timed like ours, so with its matrices and their analysis."""
    with clock.running():
        return piqp_solver.solve(problem)


QUICK = {"structured": ours, "PIQP": rival(rivals.with_piqp), "PIQP with set-up": piqp_route}
SLOW = {"HiGHS": rival(rivals.with_highs), "SCIP": rival(rivals.with_scip)}


def race(problems: list[Problem], solvers: dict[str, Solver], repeats: int, limit_s: float):
    """For each solver: ms a day, whether it ran out of time, and its solutions."""
    runs = {name: [[] for _ in problems] for name in solvers}
    for _ in range(repeats):
        for index, problem in enumerate(problems):
            for name, solver in solvers.items():
                clock = Clock(limit_s)
                runs[name][index].append((solver(problem, clock), clock))
    days, results = sum(len(problem.available) for problem in problems), {}
    for name, cases in runs.items():
        solutions, clocks = zip(*(min(c, key=lambda run: run[1].cpu_s) for c in cases), strict=True)
        ms = 1000 * sum(clock.cpu_s for clock in clocks) / days
        results[name] = ms, any(clock.ran_out for clock in clocks), solutions
    return results


def accuracy(problems, solutions, references) -> tuple[str, str]:
    """The worst error in the objective and the worst violation."""
    errors, violations = [], []
    for problem, solution, reference in zip(problems, solutions, references, strict=False):
        if not np.isfinite(solution.gap).all():
            return "no answer", ""
        solution = audit.without_overlap(problem, solution)
        errors.extend(np.abs(objective_error(problem, solution, reference)))
        violations.extend(audit.violation(problem, solution))
    return f"{max(errors):.0e}", f"{max(violations):.0e}"


def compare(problems: list[Problem], slow_days: int, limit_s: float) -> Iterator[tuple]:
    exact = rival(rivals.with_piqp, gap=1e-10)
    references = [exact(problem, Clock()) for problem in problems]
    assert all(np.isfinite(reference.gap).all() for reference in references)
    results = race(problems, QUICK, REPEATS, limit_s)
    results |= race(problems, {"Clarabel": rival(rivals.with_clarabel)}, 1, limit_s)
    few = np.arange(slow_days)
    sample = [take(problems[0], few)], [take(references[0], few)]
    results |= race(sample[0], SLOW, 1, limit_s)
    for name, (ms, ran_out, solutions) in results.items():
        solved, best = sample if name in SLOW else (problems, references)
        yield (
            name + " (time limit)" * ran_out,
            sum(len(problem.available) for problem in solved),
            float(f"{ms:.3g}"),
            float(f"{ms / results['structured'][0]:.3g}"),
            *accuracy(solved, solutions, best),
        )


def show_rivals(limit_s: float) -> None:
    for title, problems, slow_days in (
        ("Plan, 20 scenarios", plans(4, 20), 1),
        ("Plan, 100 scenarios", plans(1, 100), 1),
        ("Plan, one scenario", plans(BATCH, 1), 4),
        ("Controller, from midnight", controls(0, plans(BATCH, 2)), 4),
        ("Controller, from noon", controls(48, plans(BATCH, 2)), 4),
    ):
        columns = ["solver", "days", "ms a day", "× ours", "objective error", "violation"]
        print(title, aligned(columns, compare(problems, slow_days, limit_s)), "", sep="\n")


def show_beside_piqp(tenders: dict[str, Callable[[int, int], Problem]]) -> None:
    """Against PIQP alone. Each tender makes a problem from a number of days and of scenarios."""
    rows = []
    for name, days in tenders.items():
        for title, problems in {
            "plan, 20 scenarios": [days(4, 20)],
            "plan, one scenario": [days(BATCH, 1)],
            "controller, from noon": controls(48, [days(BATCH, 2)]),
        }.items():
            (ms, _, solutions), *others = race(problems, QUICK, REPEATS, np.inf).values()
            error, _ = accuracy(problems, solutions, others[-1][2])
            ratios = (round(other[0] / ms, 1) for other in others)
            rows.append((name, title, float(f"{ms:.2g}"), *ratios, error))
    columns = ["ms a day", "PIQP ×", "with set-up ×", "objective error"]
    print(aligned(["tender", "problem", *columns], rows), end="\n\n")


def show_tenders() -> None:
    show_beside_piqp(
        {
            preset: partial(preset_days, preset=preset, ratio=ratio, duration_h=duration_h, **keys)
            for preset, (ratio, duration_h, keys) in TENDERS.items()
        }
    )


def show_supply() -> None:
    """Under supply contracts, with wind and with other market prices on each day."""
    show_beside_piqp(
        {
            "round the clock": partial(supply_days, tender=ROUND_THE_CLOCK, ratio=9, soc=0.55),
            "assured peak": partial(supply_days, tender=ASSURED_PEAK, ratio=5, soc=0.1),
        }
    )


def iterations(problems: list[Problem]) -> float:
    """The mean over the days of the lowest limit on iterations that lets the gap be reached."""

    def needed(day: Problem) -> int:
        def is_enough(limit: int) -> bool:
            with patch.object(packing, "MAX_ITERATIONS", limit):
                return structured.solve(day).gap[0] <= packing.GAP

        return bisect_left(range(packing.MAX_ITERATIONS), True, key=is_enough)

    return np.mean(
        [needed(take(p, np.array([day]))) for p in problems for day in range(len(p.available))]
    )


def first_tenth(problem: Problem) -> Problem:
    count = problem.available.shape[1] // 10
    return equally_likely(problem.rules, problem.storage, problem.available[:, :count])


def show_scaling() -> None:
    """The smaller problem has the first tenth of the same day's scenarios."""
    solvers = {"few": lambda problem, clock: ours(first_tenth(problem), clock), "many": ours}
    rows = []
    for many in (100, 200, 500, 1000):
        problems = plans(max(600 // many, 2), many)
        results = race(problems, solvers, REPEATS, np.inf)
        assert all(np.isfinite(s.gap).all() for result in results.values() for s in result[2])
        less, more = results["few"][0], results["many"][0]
        counts = iterations([first_tenth(problem) for problem in problems]), iterations(problems)
        figures = (round(float(value), 1) for value in (less, more, more / less, *counts))
        rows.append((f"{many // 10} to {many}", *figures))
    columns = ["from, ms a day", "to, ms a day", "×", "from, iterations", "to, iterations"]
    print(aligned(["scenarios", *columns], rows), end="\n\n")


def show_compiling() -> None:
    program = (
        "import time, capfirm.dispatch.problem; began = time.process_time();"
        "from capfirm.dispatch import structured; structured.load();"
        "print(round(time.process_time() - began, 1))"
    )
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        for label in ("Compiling", "Loading the stored code"):
            seconds = subprocess.check_output([sys.executable, "-c", program], env=environment)
            print(f"{label}, with numba's import: {float(seconds)} CPU s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--limit", type=float, default=10, help="seconds a day, for HiGHS and SCIP")
    arguments = parser.parse_args()
    parts = {
        "rivals": lambda: show_rivals(arguments.limit),
        "tenders": show_tenders,
        "supply": show_supply,
        "scaling": show_scaling,
        "compiling": show_compiling,
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(parts)}")
    structured.load()
    with threadpool_limits(1):
        for name in arguments.parts or parts:
            parts[name]()


if __name__ == "__main__":
    main()
