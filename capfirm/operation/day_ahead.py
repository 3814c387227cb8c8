"""Nominates a day's engagement on the day before."""

from collections.abc import Sequence
from datetime import UTC, date, timedelta
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from capfirm.core.errors import CapfirmError, InputError
from capfirm.operation import deadlines
from capfirm.operation.best_forecast import best_forecast, rank
from capfirm.operation.choosing import choose_terms
from capfirm.operation.known import scratch_run
from capfirm.operation.ledger import Ledger
from capfirm.operation.nomination import Nomination, NominationResult, forecast_fields
from capfirm.operation.rounding import rounded_kw
from capfirm.preparation.staging import deadline_of
from capfirm.settings.load import describe_mistakes
from capfirm.settings.study import Study
from capfirm.settings.tender import Tender
from capfirm.settings.windows import MINUTES_A_DAY, within
from capfirm.simulation.jobs import plan_days
from capfirm.warehouse.runs import Run

MAX_DAYS_AHEAD = 31
FIRST_DAY = date(1950, 1, 1)


def nominate_day(
    ledger: Ledger,
    day: date,
    *,
    ratio: float | None = None,
    price: float | None = None,
    peak_hours: str | Sequence[str] | None = None,
    folder: Path | None = None,
    only_to_improve: bool = False,
    dry_run: bool = False,
) -> NominationResult:
    """Plan the day, write its CSV, and put the nomination in the ledger's outbox.

    A plan that equals the latest revision makes no new revision. With `only_to_improve`, a new
    revision is made only before the deadline, and only from better inputs than the latest had.
    Peak hours that were given for the day are kept until others are given.
    """
    study = ledger.study
    last = deadlines.day_after(study, deadlines.now()) + timedelta(MAX_DAYS_AHEAD - 1)
    if not FIRST_DAY <= day <= last:
        raise InputError(f"The day {day} is not between {FIRST_DAY} and {last}. Check the date.")
    if not study.generators:
        raise InputError(f"{study.path}: a nomination needs [pv], [wind] or both. Add one.")
    windows = _given_before(ledger, day) if peak_hours is None else _as_windows(peak_hours)
    with scratch_run(study, ledger.warehouse) as run:
        planned = _plan(run, day, ratio, price, windows)
    if dry_run:
        return NominationResult(planned, [])
    with ledger.turn():
        earlier = ledger.revisions(day, day)
        day_ahead = [other for other in earlier if other.revises is None]
        latest = day_ahead[-1] if day_ahead else None
        if peak_hours is None and latest and latest.peak_hours != windows:
            raise CapfirmError(f"The peak hours of {day} were changed meanwhile. Run this again.")
        if latest and (
            planned.repeats(latest) or (only_to_improve and _no_better(planned, latest))
        ):
            planned = latest
        return ledger.issue(planned, earlier, folder)


def days_due(ledger: Ledger, through: date) -> list[date]:
    """The days that a schedule still has to nominate, the most urgent first.

    A day is due if it has no nomination, or has a fallback and its deadline has not passed. No day
    is due before the study's first nomination, or more than `backfill_days` before `through`.
    """
    study, now = ledger.study, deadlines.now()
    start = min(filter(None, [ledger.first_day(), deadlines.day_after(study, now)]))
    first = max(start, through - timedelta(study.operation.backfill_days))
    latest = {each.day: each for each in ledger.revisions(first, through) if each.revises is None}
    days = [through - timedelta(back) for back in range((through - first).days + 1)]
    return [
        day
        for day in days
        if day not in latest or (latest[day].is_fallback and now < latest[day].deadline)
    ]


def _given_before(ledger: Ledger, day: date) -> tuple[str, ...] | None:
    """The peak hours that were given with the day's latest nomination, if any."""
    earlier = [each for each in ledger.revisions(day, day) if each.revises is None]
    return earlier[-1].peak_hours if earlier else None


def _as_windows(peak_hours: str | Sequence[str]) -> tuple[str, ...]:
    """Windows from a list, or from a text that separates them with commas."""
    text = peak_hours if isinstance(peak_hours, str) else ",".join(map(str, peak_hours))
    return tuple(window.strip() for window in text.split(","))


def _with_peak(study: Study, windows: Sequence[str]) -> tuple[Tender, list[str]]:
    """The tender with the buyer's peak hours, and a warning if their length is not the usual."""
    usual = study.tender.peak_windows
    if not usual:
        raise InputError(f"{study.path}: tender.peak_windows is empty, so leave out --peak.")
    try:
        tender = study.tender.with_peak(windows)
    except ValueError as error:
        why = describe_mistakes(error) if isinstance(error, ValidationError) else error
        raise InputError(f"--peak {','.join(windows)}: {why}") from None
    given_h, usual_h = (
        within(each, np.arange(MINUTES_A_DAY)).sum() / 60 for each in (windows, usual)
    )
    if given_h == usual_h:
        return tender, []
    return tender, [f"The peak lasts {given_h:g} h, and tender.peak_windows has {usual_h:g} h."]


def _plan(
    run: Run,
    day: date,
    ratio: float | None,
    price: float | None,
    peak_hours: tuple[str, ...] | None,
) -> Nomination:
    study, capacity_kw = run.study, run.study.site.capacity_kw
    tender, remarks = _with_peak(study, peak_hours) if peak_hours else (study.tender, [])
    study = study.model_copy(update={"tender": tender})
    terms, origin = choose_terms(run.database, study, ratio, price)
    deadline = deadline_of(study, day)
    unrevised = study.tender.model_copy(update={"revision_times": ()})
    run.study = study.model_copy(update={"tender": unrevised})  # so only one forecast is made
    best = best_forecast(run, day, deadline, terms)
    planning = terms.setup(study).planning
    plan = plan_days(planning, [best.day])
    rules = planning.rules([best.day])
    forecasts = {name: each.forecast for name, each in best.day.generation.items()}
    return Nomination(
        study=study.name,
        day=day,
        revision=0,
        issued_at=deadlines.now(),
        deadline=deadline,
        terms=terms,
        chosen_from=str(origin),
        forecast_basis=best.basis,
        is_fallback=bool(best.shortcomings),
        warnings=(*best.shortcomings, *best.remarks, *remarks),
        planned_profit_eur=float(plan.profit[0]) * capacity_kw / 1000,
        csv_path="",
        input_hashes=run.input_hashes,
        period_start=tuple(start.replace(tzinfo=UTC) for start in best.day.start.tolist()),
        engagement_kw=tuple(
            rounded_kw(plan.engagement[0], rules, capacity_kw, study.operation.decimals)
        ),
        peak_hours=peak_hours,
        **forecast_fields(forecasts, capacity_kw),
    )


def _no_better(planned: Nomination, latest: Nomination) -> bool:
    """Whether `planned` comes after the deadline, or from no better inputs than `latest` had."""

    def quality(nomination: Nomination) -> tuple[bool, int]:
        return not nomination.is_fallback, rank(nomination.forecast_basis)

    return quality(planned) <= quality(latest) or deadlines.now() > planned.deadline
