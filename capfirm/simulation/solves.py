"""Keeps solved days: in the draft of the warehouse, and in a journal that outlives a crash."""

import shutil
import uuid
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from capfirm.core.errors import CapfirmError
from capfirm.core.fingerprint import fingerprint
from capfirm.preparation.checking import gate_dispatch
from capfirm.simulation.days import Day
from capfirm.simulation.period_terms import period_terms, terms_source
from capfirm.simulation.setups import Setup
from capfirm.warehouse import models
from capfirm.warehouse.reader import beside
from capfirm.warehouse.runs import Run


def journal_of(warehouse: Path, study: str) -> Path:
    """The folder of the batches that an unpublished run of `study` has finished."""
    return beside(warehouse, f"journal-{fingerprint(study):016x}")


class SolveStore:
    """Add the setups, then their solves; `settle` checks and settles what was added."""

    def __init__(self, run: Run) -> None:
        self._run, self._database = run, run.database
        self._journal = journal_of(run.warehouse, run.study.name)
        self._left_over = sorted(self._journal.glob("*.parquet"))
        self._last_id = run.database.value("SELECT coalesce(max(solve_id), 0) FROM results.solves")
        self._settled_id = self._last_id
        self._ids: dict[int, int] = {}  # by key, of the solves asked for or added
        self._terms_keys: dict[int, int] = {}  # by solve key
        self._terms_of_days: dict[int, dict[Day, int]] = {}  # the same, by `terms_source` and day

    def ids(self, keys: Iterable[int]) -> list[int]:
        return [self._ids[key] for key in keys]

    def add_setups(self, work: Mapping[Setup, Mapping[int, Day]]) -> None:
        """Store the setups, and the terms of their days. `work` holds each day by its solve key."""
        stored = {key for (key,) in self._database.rows("SELECT setup_key FROM results.setups")}
        new = {setup.key: setup.row() for setup in work if setup.key not in stored}
        self._database.append("results.setups", list(new.values()))
        for setup, days in work.items():
            known = self._terms_of_days.setdefault(terms_source(setup), {})
            if new_days := [day for day in days.values() if day not in known]:
                keys, rows = period_terms(setup, new_days)
                known |= zip(new_days, keys, strict=True)
                self._database.execute_with(
                    rows,
                    "INSERT INTO results.period_terms BY NAME SELECT DISTINCT * "
                    "FROM incoming ANTI JOIN results.period_terms USING (terms_key)",
                )
            self._terms_keys |= {solve_key: known[day] for solve_key, day in days.items()}

    def missing(self, keys: Collection[int]) -> set[int]:
        """Those of `keys` that are neither stored nor left in the journal by an earlier run."""
        stored = self._database.frame("SELECT solve_key, solve_id FROM results.solves")
        self._ids |= stored.filter(stored["solve_key"].is_in(list(keys))).rows()
        missing = set(keys) - self._ids.keys()
        for path in self._left_over:
            try:
                found = pq.read_table(path, columns=["solve_key"])["solve_key"].to_pylist()
                if wanted := missing.intersection(found):
                    solves = pq.read_table(path, page_checksum_verification=True)
                    self._insert(solves.filter(pc.field("solve_key").isin(wanted)))
                    missing -= wanted
            except (OSError, pa.ArrowException):
                continue  # Cut short by a power failure: those days are solved again.
        return missing

    def add(self, solves: pa.Table) -> None:
        """Store a table from `jobs`."""
        self._journal.mkdir(exist_ok=True)
        partial = self._journal / f"{uuid.uuid4().hex}.partial"
        pq.write_table(solves, partial, use_dictionary=False, write_page_checksum=True)
        partial.replace(partial.with_suffix(".parquet"))
        self._insert(solves)

    def settle(self, gate: bool = True) -> None:
        """Check and settle the added solves. A real meter's readings skip the `gate`."""
        if self._last_id == self._settled_id:
            return
        try:
            if gate:
                gate_dispatch(self._run, self._settled_id)
        except CapfirmError:
            clear_journal(self._run.warehouse, self._run.study.name)
            raise
        models.extend(self._database)
        self._settled_id = self._last_id

    def _insert(self, solves: pa.Table) -> None:
        lists = [field.name for field in solves.schema if pa.types.is_list(field.type)]
        first, self._last_id = self._last_id + 1, self._last_id + len(solves)
        ids = range(first, self._last_id + 1)
        keys = solves["solve_key"].to_pylist()
        self._ids |= zip(keys, ids, strict=True)
        days = solves.drop_columns(lists).append_column("solve_id", pa.array(ids))
        days = days.append_column("terms_key", pa.array([self._terms_keys[key] for key in keys]))
        steps = pa.table(
            {"solve_id": pc.add(pc.list_parent_indices(solves[lists[0]]), first)}
            | {name: pc.list_flatten(solves[name]) for name in lists}
        )
        self._database.execute_with(days, "INSERT INTO results.solves BY NAME FROM incoming")
        self._database.execute_with(steps, "INSERT INTO results.dispatch BY NAME FROM incoming")


def clear_journal(warehouse: Path, study: str) -> None:
    shutil.rmtree(journal_of(warehouse, study), ignore_errors=True)
