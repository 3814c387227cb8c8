"""A run of a command on a study: its draft of the warehouse, and the record it leaves."""

import json
import platform
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from capfirm.core.errors import CapfirmError
from capfirm.settings.study import Study
from capfirm.warehouse.database import Database
from capfirm.warehouse.writer import writing

_LIBRARIES = (
    "capfirm", "duckdb", "great-expectations", "highspy", "numba", "numpy", "piqp", "polars",
    "prefect", "pvlib", "pyomo", "scipy", "tzdata",
)  # fmt: skip

# Schedules add records for ever, so only this many are kept for each study, command and status.
RECORDS_KEPT = 500


class Run:
    """What the steps of one command share."""

    def __init__(self, study: Study, command: str, warehouse: Path, database: Database) -> None:
        self.study = study
        self.command = command
        self.warehouse = warehouse
        self.database = database
        self.run_id = uuid.uuid4().hex
        self.started_at = datetime.now(UTC)
        self.input_hashes: dict[str, str] = {}
        self.expectations: list[dict[str, Any]] = []
        self.screens_first = True  # whether the gates may pass good rows without Great Expectations
        self.days_solved = 0
        self.days_reused = 0

    def record(self, database: Database, error: str | None = None) -> None:
        row = {
            "command": self.command,
            "status": "failed" if error else "finished",
            "started_at": self.started_at,
            "finished_at": datetime.now(UTC),
            "days_solved": self.days_solved,
            "days_reused": self.days_reused,
            "error": error,
            "settings": self.study.model_dump_json(),
            "input_hashes": json.dumps(self.input_hashes),
            "versions": versions(),
        }
        database.append("meta.runs", [row], run_id=self.run_id, study=self.study.name)
        database.append(
            "meta.expectations", self.expectations, run_id=self.run_id, study=self.study.name
        )
        _forget_old_records(database)


@cache
def versions() -> str:
    """The versions of Python and of the libraries that results depend on, as JSON."""
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):  # as numba may be
            found[name] = version(name)
    return json.dumps(found)


def _forget_old_records(database: Database) -> None:
    database.execute(
        f"""
        DELETE FROM meta.runs WHERE run_id IN (
            SELECT run_id FROM meta.runs
            QUALIFY row_number() OVER (
                PARTITION BY study, command, status ORDER BY finished_at DESC
            ) > {RECORDS_KEPT}
        );
        DELETE FROM meta.expectations WHERE run_id NOT IN (SELECT run_id FROM meta.runs)
        """
    )


@contextmanager
def recorded_run(study: Study, command: str, warehouse: str | Path) -> Iterator[Run]:
    """Publish the block's work with its record. If it fails, publish the record alone."""
    run = None
    try:
        with writing(warehouse) as database:
            run = Run(study, command, Path(warehouse).resolve(), database)
            yield run
            run.record(database)
    except Exception as error:
        if run is not None:
            # A full disk may refuse the record too; the first error is the one to report.
            with suppress(CapfirmError), writing(warehouse) as database:
                run.record(database, str(error) or repr(error))
        raise
