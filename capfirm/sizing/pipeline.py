"""A whole sizing run, from files to marts. It needs no Prefect: the flows only wrap its steps."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from capfirm.core.progress import say, shown_progress
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preflight import refuse_impossible
from capfirm.preparation.preparing import prepare_aloud
from capfirm.preparation.stages import Stages
from capfirm.settings.study import Study
from capfirm.simulation.days import days_of
from capfirm.simulation.jobs import solve_batch
from capfirm.simulation.simulator import Workers
from capfirm.simulation.solves import clear_journal
from capfirm.simulation.stored_days import store_days, stored_days
from capfirm.sizing.grid import size
from capfirm.sizing.variations import Variation, vary_bid
from capfirm.warehouse.runs import recorded_run
from capfirm.warehouse.studies import collect_garbage

THIS_PROCESS = Workers(1, lambda batches: map(solve_batch, batches))


def run_sizing(
    study: Study,
    warehouse: str | Path,
    workers: Workers = THIS_PROCESS,
    *,
    variations: Sequence[Variation] | None = None,
    resize: bool = False,
    as_task: Callable[[Any], Any] | None = None,
) -> None:
    """Load, check, forecast, plan, control and settle; publish all of it or nothing.

    `variations` are then applied to the bid, with a new search for each if asked to `resize`.
    A flow passes `as_task` to turn each step into a Prefect task.
    """
    refuse_impossible(study)
    step = as_task or (lambda function: function)
    stages = Stages(study, None if variations is None else (variations, resize))

    def forecast() -> None:
        days = days_of(*step(forecast_study)(run))
        say(f"Forecast {len(days)} day(s), {days[0].date} to {days[-1].date}")
        store_days(run, days)

    def simulate() -> None:
        simulator = size(run, stored_days(run), workers)
        if variations is not None:
            vary_bid(simulator, variations, resize)
        progress.begin("Publishing")
        step(collect_garbage)(run.database)

    with shown_progress() as progress, recorded_run(study, "run", warehouse) as run:
        run.screens_first = as_task is None
        progress.begin("Loading")
        if "inputs" in stages.unchanged(run.database):
            say("Loaded 0 new or changed file(s)")
        stages.run(run, "inputs", lambda: step(prepare_aloud)(run))
        progress.begin("Forecasting")
        stages.run(run, "forecasts", forecast)
        stages.run(run, "sizing", simulate)
    clear_journal(run.warehouse, study.name)
    say(f"Solved {run.days_solved:,} case-days and reused {run.days_reused:,}")
