"""The flows that a schedule runs. Each can be repeated without harm."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import Any

import polars.selectors as cs
from prefect import Flow, State, flow, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from prefect.states import Completed

from capfirm.core.errors import explained
from capfirm.core.progress import say
from capfirm.flows.sizing import size_study
from capfirm.flows.steps import step
from capfirm.operation import deadlines, statements
from capfirm.operation.day_ahead import days_due, nominate_day
from capfirm.operation.ledger import Ledger, enter_if_free
from capfirm.operation.nomination import NominationResult, slug
from capfirm.operation.same_day import NothingToRevise, revise_day
from capfirm.operation.settling import has_engagements, settle_study
from capfirm.preparation.loading import hash_files
from capfirm.preparation.preparing import check_study
from capfirm.reading import find_files
from capfirm.settings.load import load_study
from capfirm.settings.study import Study
from capfirm.warehouse.reader import holds_data, reading
from capfirm.warehouse.runs import Run
from capfirm.warehouse.writer import is_busy


def _next_try() -> str:
    """What follows a failure, by the options with which the flow is really running."""
    context = FlowRunContext.get()
    assert context and context.flow
    if flow_run.run_count > context.flow.retries:
        return "That was the last try."
    return f"Next try in {context.flow.retry_delay_seconds:g} s."


def _scheduled(name: str, retries: int, retry_delay_s: int) -> Any:
    """Make a flow that reports each failed attempt at once, as a deadline may be near."""

    def decorate(function: Callable[..., Any]) -> Any:
        @wraps(function)
        def attempt(*arguments: Any, **options: Any) -> Any:
            try:
                return function(*arguments, **options)
            except Exception as error:
                say(f"capfirm-{name} failed: {explained(error)}\n{_next_try()}")
                raise

        return flow(
            name=f"capfirm-{name}",
            retries=retries,
            retry_delay_seconds=retry_delay_s,
            persist_result=False,
        )(attempt)

    return decorate


@_scheduled("nominate", retries=3, retry_delay_s=30)
def nominate(
    study_file: str, warehouse: str, day: date | None = None, peak_hours: str | None = None
) -> State:
    """Nominate tomorrow and any days that were missed; with `day` or `peak_hours`, only one day."""
    ledger = Ledger(load_study(study_file), warehouse)
    # A run that starts late is still for the day that it was scheduled for.
    tomorrow = deadlines.day_after(ledger.study, flow_run.scheduled_start_time)
    if day or peak_hours:
        result = step(nominate_day)(ledger, day or tomorrow, peak_hours=peak_hours or None)
        return _conclude(ledger, [_announced(ledger, result)])
    through = max(tomorrow, deadlines.last_day_due(ledger.study, deadlines.now()))
    return _nominate(ledger, days_due(ledger, through))


@_scheduled("revise", retries=2, retry_delay_s=15)
def revise(study_file: str, warehouse: str, soc_kwh: float | None = None) -> State:
    """Revise today's engagement. Without `soc_kwh`, the battery's state is modelled."""
    ledger = Ledger(load_study(study_file), warehouse)
    today = deadlines.on_site(ledger.study, deadlines.now()).date()
    try:
        result = revise_day(ledger, today, soc_kwh=soc_kwh)
    except NothingToRevise as error:
        say(str(error))
        return Completed(name="Skipped", message=str(error))
    return _conclude(ledger, [_announced(ledger, result)])


@_scheduled("load", retries=2, retry_delay_s=60)
def load(study_file: str, warehouse: str) -> State:
    """Load new and corrected files, and settle the days that they complete."""
    ledger = Ledger(load_study(study_file), warehouse)
    if is_busy(ledger.warehouse):  # Waiting would pile up a process for each turn of the schedule.
        return Completed(name="Skipped", message="Another run is writing to the warehouse.")
    ledger.enter()
    if not _files_changed(ledger):
        return Completed(name="Skipped", message="No file is new or changed.")
    _load_and_settle(ledger)
    return Completed()


@_scheduled("settle", retries=2, retry_delay_s=300)
def settle(study_file: str, warehouse: str) -> None:
    """Settle yesterday, and every other nominated day whose readings are new or corrected."""
    _load_and_settle(Ledger(load_study(study_file), warehouse))


@_scheduled("resize", retries=1, retry_delay_s=600)
def resize(study_file: str, warehouse: str) -> None:
    """Run the sizing study again on the data as they are now."""
    ledger = Ledger(load_study(study_file), warehouse)
    size_study(study_file, warehouse)
    ledger.enter()
    with reading(warehouse) as database:
        bids = database.records("FROM marts.bid WHERE study = ?", ledger.study.name)
    say("Sized again. `capfirm report` gives the advice, with its cautions.")
    _publish(ledger, "sizing", bids)


@_scheduled("catch-up", retries=2, retry_delay_s=60)
def catch_up(study_file: str, warehouse: str) -> State:
    """Do what fell due while nothing was serving: nominate, then load and settle."""
    ledger = Ledger(load_study(study_file), warehouse)
    through = deadlines.last_day_due(ledger.study, deadlines.now())
    outcome = _nominate(ledger, days_due(ledger, through))
    _load_and_settle(ledger)
    return outcome


def schedules(study: Study) -> dict[Flow[..., Any], list[str]]:
    """Every flow to deploy, with its cron lines on the site's clock."""
    settings = study.operation
    lines = {
        nominate: deadlines.nomination_crons(study),
        load: [settings.load_schedule],
        settle: [settings.settle_schedule],
        resize: [settings.sizing_schedule],
        catch_up: [],
    }
    if study.tender.revision_times:
        lines[revise] = deadlines.revision_crons(study)
    return {deployed: list(filter(None, crons)) for deployed, crons in lines.items()}


def _nominate(ledger: Ledger, days: list[date]) -> State:
    """Nominate the days that are due. An earlier plan is replaced only by a better one."""
    results = (step(nominate_day)(ledger, day, only_to_improve=True) for day in days)
    return _conclude(ledger, [_announced(ledger, result) for result in results])


def _announced(ledger: Ledger, result: NominationResult) -> NominationResult:
    result.announce(ledger.study)
    say(f"Wrote {result.nomination.csv_path}")
    for warning in result.warnings(ledger.study):
        get_run_logger().warning("%s: %s", result.nomination.day, warning)
    return result


def _conclude(ledger: Ledger, results: list[NominationResult]) -> State:
    """Publish the nominations. The name of the state tells an automation whether to alert."""
    enter_if_free(ledger)
    if not results:
        return Completed(name="Skipped", message="Every day that is due has its nomination.")
    shown = {
        "day", "revision", "issued_at", "is_fallback", "forecast_basis", "planned_profit_eur",
        "csv_path",
    }  # fmt: skip
    rows = [
        result.nomination.model_dump(mode="json", include=shown)
        | {
            "is_late": result.nomination.is_late,
            "warnings": " ".join(result.warnings(ledger.study)),
        }
        for result in results
    ]
    _publish(ledger, "nomination", rows)
    for name, flag in (("MissedDeadline", "is_late"), ("Fallback", "is_fallback")):
        if flagged := [str(row["day"]) for row in rows if row[flag]]:
            return Completed(name=name, message=f"See the nomination of {', '.join(flagged)}.")
    return Completed()


def _load_and_settle(ledger: Ledger) -> None:
    study = ledger.study
    if not has_engagements(ledger):
        step(check_study)(study, ledger.warehouse)
    elif shown := statements.tables(settled := step(settle_study)(ledger), study.currency):
        say(statements.summarise(settled, study.currency))
        for subject, rows in shown.items():
            _publish(ledger, subject, rows.with_columns(cs.date().cast(str)).to_dicts())
    with reading(ledger.warehouse) as database:
        [loaded] = database.records(
            "SELECT count(*) AS days, count(*) FILTER (is_usable) AS usable_days, "
            "max(day)::VARCHAR AS last_day FROM marts.coverage WHERE study = ?",
            study.name,
        )
        warnings = database.rows("SELECT message FROM marts.checks WHERE study = ?", study.name)
    say("Loaded {days} days through {last_day}, {usable_days} of them usable".format(**loaded))
    _publish(ledger, "data", [loaded | {"warnings": " ".join(text for (text,) in warnings)}])


def _files_changed(ledger: Ledger) -> bool:
    study = ledger.study
    if not holds_data(ledger.warehouse):
        return True
    sources = [(name, source) for name, source in study.sources.items() if source.path]
    paths = [path for name, source in sources for path in find_files(source, study.folder, name)]
    with reading(ledger.warehouse) as database:
        hashes = hash_files(Run(study, "check", ledger.warehouse, database), paths)
        loaded = database.rows(
            "SELECT path, sha256 FROM raw.files WHERE study = ? AND sha256 != ''", study.name
        )
    return {(str(path), sha256) for path, sha256 in hashes.items()} != set(loaded)


def _publish(ledger: Ledger, subject: str, rows: list[dict[str, Any]]) -> None:
    """Publish a table artifact. Unlike Markdown, a table shows the user's text as text."""
    create_table_artifact(rows, key=f"{slug(ledger.study.name)}-{subject}")
