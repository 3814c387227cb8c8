"""Nominates a day's engagement on the day before."""

from datetime import UTC, date, timedelta
from pathlib import Path

from capfirm.core.errors import InputError
from capfirm.operation import deadlines
from capfirm.operation.best_forecast import best_forecast, rank
from capfirm.operation.choosing import choose_terms
from capfirm.operation.known import has_pv, scratch_run
from capfirm.operation.ledger import Ledger
from capfirm.operation.nomination import Nomination, NominationResult
from capfirm.operation.rounding import rounded_kw
from capfirm.preparation.staging import deadline_of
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
    folder: Path | None = None,
    only_to_improve: bool = False,
    dry_run: bool = False,
) -> NominationResult:
    """Plan the day, write its CSV, and put the nomination in the ledger's outbox.

    A plan that equals the latest revision makes no new revision. With `only_to_improve`, a new
    revision is made only before the deadline, and only from better inputs than the latest had.
    """
    study = ledger.study
    last = deadlines.day_after(study, deadlines.now()) + timedelta(MAX_DAYS_AHEAD - 1)
    if not FIRST_DAY <= day <= last:
        raise InputError(f"The day {day} is not between {FIRST_DAY} and {last}. Check the date.")
    if not has_pv(study):
        raise InputError(f"{study.path}: a nomination needs a [pv] section. Add one.")
    with scratch_run(study, ledger.warehouse) as run:
        planned = _plan(run, day, ratio, price)
    if dry_run:
        return NominationResult(planned, [])
    with ledger.turn():
        earlier = ledger.revisions(day, day)
        day_ahead = [other for other in earlier if other.revises is None]
        latest = day_ahead[-1] if day_ahead else None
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


def _plan(run: Run, day: date, ratio: float | None, price: float | None) -> Nomination:
    study, capacity_kw = run.study, run.study.site.capacity_kw
    terms, origin = choose_terms(run.database, study, ratio, price)
    deadline = deadline_of(study, day)
    unrevised = study.tender.model_copy(update={"revision_times": ()})
    run.study = study.model_copy(update={"tender": unrevised})  # so only one forecast is made
    best = best_forecast(run, day, deadline)
    planning = terms.setup(study).planning
    plan = plan_days(planning, [best.day])
    rules = planning.rules([best.day])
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
        warnings=(*best.shortcomings, *best.remarks),
        planned_profit_eur=float(plan.profit[0]) * capacity_kw / 1000,
        csv_path="",
        input_hashes=run.input_hashes,
        period_start=tuple(start.replace(tzinfo=UTC) for start in best.day.start.tolist()),
        engagement_kw=tuple(
            rounded_kw(plan.engagement[0], rules, capacity_kw, study.operation.decimals)
        ),
        forecast_kw=tuple((best.day.generation["pv"].forecast * capacity_kw).tolist()),
    )


def _no_better(planned: Nomination, latest: Nomination) -> bool:
    def quality(nomination: Nomination) -> tuple[bool, int]:
        return not nomination.is_fallback, rank(nomination.forecast_basis)

    return quality(planned) <= quality(latest) or deadlines.now() > planned.deadline
