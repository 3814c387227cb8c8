"""The sizing study, from files to marts."""

from prefect import flow

from capfirm.flows.steps import prepare_data, step
from capfirm.flows.workers import open_workers
from capfirm.pipeline.forecasts import forecast_study
from capfirm.pipeline.preflight import refuse_impossible
from capfirm.pipeline.sizing import size
from capfirm.pipeline.solves import clear_journal
from capfirm.progress import say
from capfirm.settings.load import load_study
from capfirm.warehouse.runs import recorded_run
from capfirm.warehouse.studies import collect_garbage


@flow(name="capfirm-size")
def size_study(
    study_file: str, warehouse: str, workers: int | None = None, scheduler: str | None = None
) -> None:
    """Load, check, forecast, plan, control and settle; publish all of it or nothing."""
    study = load_study(study_file)
    refuse_impossible(study)
    with recorded_run(study, "run", warehouse) as run, open_workers(workers, scheduler) as pool:
        prepare_data(run)
        days = step(forecast_study)(run)
        say(f"Forecast {len(days)} days, {days[0].date} to {days[-1].date}")
        size(run, days, pool)
        step(collect_garbage)(run.database)
    clear_journal(run.warehouse, study.name)
    say(f"Solved {run.days_solved:,} case-days and reused {run.days_reused:,}")
