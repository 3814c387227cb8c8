"""Sizing runs on the sample sites: many that share a warehouse, or one that is kept open."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import capfirm
from benchmarks.sites import write_site
from capfirm.dispatch.solve import preload
from capfirm.flows.connection import prefect_api
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preparing import prepare_aloud
from capfirm.settings.load import load_study
from capfirm.simulation.days import days_of
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.bids import recommended_case
from capfirm.sizing.grid import size
from capfirm.sizing.pipeline import THIS_PROCESS
from capfirm.warehouse.reader import reading
from capfirm.warehouse.runs import recorded_run


@dataclass(frozen=True)
class Runs:
    folder: Path
    workers: int | None

    def size(self, site: str, **sections: dict[str, Any]) -> None:
        """Run the study of `site`, on the grid alone unless `bid` says otherwise."""
        study = write_site(site, self.folder, "study", **{"bid": {"search": False}} | sections)
        capfirm.run(study, warehouse=self.folder / "runs.duckdb", workers=self.workers)

    def rows(self, sql: str, *parameters: Any) -> list[dict[str, Any]]:
        """From the last run."""
        with reading(self.folder / "runs.duckdb") as database:
            return database.records(sql, *parameters)


@contextmanager
def sizing_runs(workers: int | None) -> Iterator[Runs]:
    with tempfile.TemporaryDirectory() as folder, prefect_api():
        yield Runs(Path(folder), workers)


@dataclass(frozen=True)
class Searched:
    """A study's bid, with the simulator that can solve further plants on the same days."""

    simulator: Simulator
    case: Case
    price: float
    seconds: float  # of CPU, for the grid and the search


@contextmanager
def searched(study_file: Path) -> Iterator[Searched]:
    """Size the study in this process, on one core."""
    study = load_study(study_file)
    with (
        tempfile.TemporaryDirectory() as folder,
        recorded_run(study, "run", Path(folder, "run.duckdb")) as run,
    ):
        prepare_aloud(run)
        days = days_of(*forecast_study(run))
        preload(study.dispatch.solver)
        began = time.process_time()
        simulator = size(run, days, THIS_PROCESS)
        seconds = time.process_time() - began
        price = run.database.value("SELECT break_even_eur_per_mwh FROM marts.bid")
        yield Searched(simulator, recommended_case(run), price, seconds)


def grid(ratios: list[float], price: float = 100) -> dict[str, Any]:
    return {"battery_ratios": ratios, "prices_eur_per_mwh": [price]}


def print_row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|" + "---|" * len(names))
