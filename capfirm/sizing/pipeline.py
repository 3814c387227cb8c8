"""A whole sizing run, from files to marts. It needs no Prefect: the flows only wrap its steps."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from capfirm.core.progress import say, shown_progress
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preflight import refuse_impossible
from capfirm.preparation.preparing import prepare_aloud
from capfirm.settings.study import Study
from capfirm.simulation.days import days_of
from capfirm.simulation.jobs import solve_batch
from capfirm.simulation.simulator import Workers
from capfirm.simulation.solves import clear_journal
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
    with shown_progress() as progress, recorded_run(study, "run", warehouse) as run:
        run.screens_first = as_task is None
        progress.begin("Loading")
        step(prepare_aloud)(run)
        progress.begin("Forecasting")
        days = days_of(*step(forecast_study)(run))
        say(f"Forecast {len(days)} day(s), {days[0].date} to {days[-1].date}")
        simulator = size(run, days, workers)
        if variations is not None:
            vary_bid(simulator, variations, resize)
        progress.begin("Publishing")
        step(collect_garbage)(run.database)
    clear_journal(run.warehouse, study.name)
    say(f"Solved {run.days_solved:,} case-days and reused {run.days_reused:,}")
