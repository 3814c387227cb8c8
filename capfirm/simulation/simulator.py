"""Turns cases into settled days in the warehouse, solving only what is not there yet."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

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
    "trial_solves",
)  # fmt: skip


@dataclass(frozen=True)
class Workers:
    """Whatever solves batches: it yields `jobs.solve_batch` of each, in any order."""

    count: int
    solve: Callable[[Sequence[Batch]], Iterator[pa.Table]]


class Request(NamedTuple):
    """A completed case, on all days or on the simulator's `sample` of them."""

    case: Case
    is_sample: bool = False


class Simulator:
    """Creating one forgets the study's earlier cases; their solves stay to be reused."""

    def __init__(self, run: Run, days: list[Day], workers: Workers) -> None:
        self.run, self.days, self.sample = run, days, days
        self._workers = workers
        self._store = SolveStore(run)
        self.variants: dict[str, Study] = {}
        self._ids: dict[Request, int] = {}
        self._solved: dict[Request, tuple[int, list[int]]] = {}  # the setup's key and the solves'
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

    def solve(self, requests: Iterable[Request]) -> None:
        """Solve and settle those of their days that the warehouse lacks, all side by side."""
        work: dict[Setup, dict[int, Day]] = defaultdict(dict)
        for request in requests:
            if request not in self._solved:
                setup, days = self._setup(request.case), self._days(request)
                keys = [solve_key(setup, day) for day in days]
                self._solved[request] = setup.key, keys
                work[setup] |= zip(keys, days, strict=True)
        if not (needed := {key for days in work.values() for key in days} - self._used):
            return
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
            for solves in self._workers.solve(pack(dict(left.values()), self._workers.count)):
                self._store.add(solves)
                progress().advance(len(solves))
        self._store.settle()

    def register(self, requests: Sequence[Request]) -> list[int]:
        """The `case_id` of each solved request, whose results the intermediate models then show."""
        cases, solves = [], []
        for request in requests:
            if request not in self._ids:
                case_id = self._ids[request] = len(self._ids) + 1
                setup_key, keys = self._solved[request]
                cases.append(request.case.row() | {"case_id": case_id, "setup_key": setup_key})
                solves.append({"case_id": case_id, "ids": self._store.ids(keys)})
        if cases:
            database, study = self.run.database, self.run.study.name
            database.append("results.cases", cases, study=study, is_grid=False)
            database.execute_with(
                pa.Table.from_pylist(solves),
                "INSERT INTO results.case_solves SELECT ?, case_id, unnest(ids) FROM incoming",
                study,
            )
        return [self._ids[request] for request in requests]

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Whatever the block registers or writes is taken back. It must not solve."""
        ids = dict(self._ids)
        self.run.database.execute("BEGIN")
        try:
            yield
        finally:
            self.run.database.execute("ROLLBACK")
            self._ids = ids

    def put_on_grid(self, case_ids: Sequence[int]) -> None:
        """Show these cases in the marts of the sizing grid."""
        self.run.database.execute(
            "UPDATE results.cases SET is_grid = true "
            "WHERE study = ? AND case_id IN (SELECT unnest(?::INTEGER[]))",
            self.run.study.name,
            list(case_ids),
        )

    def keep_trials(self) -> None:
        """Have the warehouse keep the solves that belong to no case, for the next run to reuse."""
        of_cases = {key for request in self._ids for key in self._solved[request][1]}
        kept = pa.table({"solve_id": pa.array(self._store.ids(self._used - of_cases), pa.int64())})
        self.run.database.replace("results.trial_solves", self.run.study.name)
        self.run.database.execute_with(
            kept, "INSERT INTO results.trial_solves SELECT ?, * FROM incoming", self.run.study.name
        )

    def _days(self, request: Request) -> list[Day]:
        return self.sample if request.is_sample else self.days

    def _setup(self, case: Case) -> Setup:
        meter = next(iter(self.days[0].generation.values())).meter
        steps = meter.shape[1] if case.is_replay and meter is not None else 1
        return Setup.of(self.variants[case.variant], case, steps)
