"""Sizes one study again and again with some keys changed, on days that are prepared once."""

from contextlib import contextmanager

import pytest

from capfirm.preparation import loading, staging
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preflight import refuse_impossible
from capfirm.settings.load import load_study
from capfirm.simulation.days import days_of
from capfirm.sizing.grid import size
from capfirm.sizing.pipeline import THIS_PROCESS
from capfirm.warehouse.runs import recorded_run


@contextmanager
def sizer(study_file):
    """Yields a function from the changed keys to the simulator. Solves are shared."""
    study = load_study(study_file)
    with (
        recorded_run(study, "run", study_file.parent / "plant.duckdb") as run,
        pytest.MonkeyPatch.context() as patch,
    ):
        loading.load(run)
        staging.stage(run)
        days = days_of(*forecast_study(run))
        # The gate has its own tests, and takes longer than these solves.
        patch.setattr("capfirm.simulation.solves.gate_dispatch", lambda *_: None)

        def sized(changes):
            run.study, run.days_solved = study.changed(changes), 0
            refuse_impossible(run.study)
            return size(run, days, THIS_PROCESS)

        yield sized


def mart(simulator, name):
    return simulator.run.database.frame(f"FROM marts.{name} ORDER BY ALL")


def bid_of(simulator):
    [bid] = mart(simulator, "bid").filter("is_recommended").to_dicts()
    return bid
