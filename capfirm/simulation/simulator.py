"""Turns cases into settled days in the warehouse, solving only what is not there yet."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from capfirm.core.progress import progress
from capfirm.settings.study import Study
from capfirm.simulation.assumptions import assumptions_of
from capfirm.simulation.batching import pack
from capfirm.simulation.days import Day
from capfirm.simulation.jobs import Batch, solve_key
from capfirm.simulation.setups import BASE, Case, Setup
from capfirm.simulation.solves import SolveStore
from capfirm.warehouse.runs import Run

_OF_CASES = (
    "cases", "case_solves", "worn_cases", "assumptions", "cycles", "sizes", "variations",
    "alternatives", "trial_solves",
)  # fmt: skip


@dataclass(frozen=True)
class Workers:
    """Whatever solves batches: it yields `jobs.solve_batch` of each, in any order."""

    count: int
    solve: Callable[[Sequence[Batch]], Iterator[pa.Table]]


class Simulator:
    """Creating one forgets the study's earlier cases; their solves stay to be reused."""

    def __init__(self, run: Run, days: list[Day], workers: Workers) -> None:
        self.run, self.days, self.workers = run, days, workers
        self._store = SolveStore(run)
        self.variants: dict[str, Study] = {}
        self._ids: dict[Case, int] = {}
        self._used: set[int] = set()
        for table in _OF_CASES:
            run.database.replace(f"results.{table}", run.study.name)
        self.add_variant(BASE, run.study)

    def add_variant(self, name: str, study: Study) -> None:
        """Let cases use `study`'s tender, battery and economics, on the same days."""
        self.variants[name] = study
        self.run.database.append(
            "results.assumptions", [assumptions_of(study)], study=self.run.study.name, variant=name
        )

    def simulate(self, cases: Iterable[Case]) -> dict[Case, int]:
        """Solve and settle the cases on every day, and give the `case_id` of each case so far."""
        new = {case: self._setup(case) for case in cases if case not in self._ids}
        work = {setup: {solve_key(setup, day): day for day in self.days} for setup in new.values()}
        if new:
            self._solve(work)
            rows, solves = [], []
            for case, setup in new.items():
                case_id = self._ids[case] = len(self._ids) + 1
                rows.append(case.row() | {"case_id": case_id, "setup_key": setup.key})
                solves.append({"case_id": case_id, "ids": self._store.ids(work[setup])})
            database, study = self.run.database, self.run.study.name
            database.append("results.cases", rows, study=study, is_grid=False)
            database.execute_with(
                pa.Table.from_pylist(solves),
                "INSERT INTO results.case_solves SELECT ?, case_id, unnest(ids) FROM incoming",
                study,
            )
        return self._ids

    def put_on_grid(self, case_ids: Sequence[int]) -> None:
        """Show these cases in the marts of the sizing grid."""
        self.run.database.execute(
            "UPDATE results.cases SET is_grid = true "
            "WHERE study = ? AND case_id IN (SELECT unnest(?::INTEGER[]))",
            self.run.study.name,
            list(case_ids),
        )

    def _solve(self, work: Mapping[Setup, Mapping[int, Day]]) -> None:
        """Solve the days that the warehouse lacks, all side by side. `work` has them by key."""
        needed = {key for days in work.values() for key in days} - self._used
        self._used |= needed
        self._store.add_setups(work)
        missing = self._store.missing(needed)
        self.run.days_solved += len(missing)
        self.run.days_reused += len(needed) - len(missing)
        if missing:
            progress().start(len(missing))
            left = {
                setup.key: (setup, [day for key, day in days.items() if key in missing])
                for setup, days in work.items()
            }
            for solves in self.workers.solve(pack(dict(left.values()), self.workers.count)):
                self._store.add(solves)
                progress().advance(len(solves))
        self._store.settle()

    def _setup(self, case: Case) -> Setup:
        meter = next(iter(self.days[0].generation.values())).meter
        steps = meter.shape[1] if case.is_replay and meter is not None else 1
        return Setup.of(self.variants[case.variant], case, steps)
