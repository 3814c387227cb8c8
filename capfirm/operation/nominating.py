"""Plans a day's engagement and issues it."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, timedelta
from itertools import count
from pathlib import Path

from capfirm.core.atomic import replacing
from capfirm.core.errors import InputError
from capfirm.core.progress import say
from capfirm.operation import deadlines
from capfirm.operation.known import has_pv
from capfirm.operation.ledger import Ledger
from capfirm.operation.nomination import Nomination, slug
from capfirm.operation.outlook import look_ahead, rank
from capfirm.operation.rounding import rounded_kw
from capfirm.operation.terms import choose_terms
from capfirm.preparation.staging import deadline_of
from capfirm.settings.study import Study
from capfirm.simulation.jobs import plan_days
from capfirm.warehouse.reader import upgraded_copy
from capfirm.warehouse.runs import Run

MAX_DAYS_AHEAD = 31
FIRST_DAY = date(1950, 1, 1)


@dataclass(frozen=True)
class Issue:
    """The revision that answers a request, and the day's revisions before the request."""

    nomination: Nomination
    earlier: list[Nomination]

    @property
    def is_new(self) -> bool:
        return self.nomination.revision > len(self.earlier)

    @property
    def is_trial(self) -> bool:
        """A dry run's plan has no number."""
        return self.nomination.revision == 0

    def warnings(self, study: Study) -> list[str]:
        nomination = self.nomination
        warnings = list(nomination.warnings)
        if nomination.is_late and nomination.revises is None and not self.is_trial:
            deadline = deadlines.on_site(study, nomination.deadline)
            issued_on = deadlines.on_site(study, nomination.issued_at).date()
            warnings.append(f"It was issued after the deadline of {deadline:%Y-%m-%d %H:%M %Z}.")
            if on_time := [other.revision for other in self.earlier if not other.is_late]:
                warnings.append(f"Revision {on_time[-1]} was on time, and stays binding.")
            elif nomination.revision > 1 and issued_on >= nomination.day:
                warnings.append("The day had begun, so an earlier revision stays binding.")
        return warnings


def nominate_day(
    ledger: Ledger,
    day: date,
    *,
    ratio: float | None = None,
    price: float | None = None,
    folder: Path | None = None,
    only_to_improve: bool = False,
    dry_run: bool = False,
) -> Issue:
    """Write the day's CSV and keep the nomination as a receipt, which `ledger.enter` publishes.

    A plan equal to the latest revision is no new revision. With `only_to_improve`, neither is one
    that rests on no more than the latest did.
    """
    study = ledger.study
    _refuse_far_off(study, day)
    if not has_pv(study):
        raise InputError(f"{study.path}: a nomination needs a [pv] section. Add one.")
    with scratch_run(study, ledger.warehouse) as run:
        planned = _plan(run, day, ratio, price)
    if dry_run:
        return Issue(planned, [])
    with ledger.turn():
        earlier = ledger.revisions(day, day)
        for latest in [other for other in earlier if other.revises is None][-1:]:
            if planned.repeats(latest) or (only_to_improve and _no_better(planned, latest)):
                planned = latest
        return issue(ledger, planned, earlier, folder)


def issue(
    ledger: Ledger, nomination: Nomination, earlier: list[Nomination], folder: Path | None
) -> Issue:
    """Write its CSV, and number and keep it if it is not one of `earlier`. Needs `ledger.turn`."""
    study = ledger.study
    folder = (folder or study.folder / Path(study.operation.folder).expanduser()).absolute()
    if is_new := not nomination.revision:
        stamp = {"revision": len(earlier) + 1, "issued_at": deadlines.now()}
        nomination = nomination.model_copy(update=stamp)
    with _exporting(nomination, folder) as exported:
        if is_new:
            ledger.add(exported)
    return Issue(exported, earlier)


def days_due(ledger: Ledger, through: date) -> list[date]:
    """The days that a schedule still has to nominate, the most urgent first.

    They are those without a nomination, back to the study's first or to `backfill_days`, and
    those with a fallback while there is time to replace it.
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


@contextmanager
def scratch_run(study: Study, warehouse: Path) -> Iterator[Run]:
    """A run on a private copy of the warehouse. It needs no lock, and is never published."""
    with (
        tempfile.TemporaryDirectory(prefix="capfirm-") as folder,
        closing(upgraded_copy(warehouse, Path(folder, "copy.duckdb"), Path(folder, "spill"))) as db,
    ):
        yield Run(study, "nominate", warehouse, db)


def _plan(run: Run, day: date, ratio: float | None, price: float | None) -> Nomination:
    study, capacity_kw = run.study, run.study.site.capacity_kw
    terms, origin = choose_terms(run.database, study, ratio, price)
    deadline = deadline_of(study, day)
    unrevised = study.tender.model_copy(update={"revision_times": ()})
    run.study = study.model_copy(update={"tender": unrevised})  # so only one forecast is made
    outlook = look_ahead(run, day, deadline)
    planning = terms.setup(study).planning
    plan = plan_days(planning, [outlook.day])
    rules = planning.rules([outlook.day])
    return Nomination(
        study=study.name,
        day=day,
        revision=0,
        issued_at=deadlines.now(),
        deadline=deadline,
        terms=terms,
        chosen_from=str(origin),
        forecast_basis=outlook.basis,
        is_fallback=bool(outlook.shortcomings),
        warnings=(*outlook.shortcomings, *outlook.remarks),
        planned_profit_eur=float(plan.profit[0]) * capacity_kw / 1000,
        csv_path="",
        input_hashes=run.input_hashes,
        period_start=tuple(start.replace(tzinfo=UTC) for start in outlook.day.start.tolist()),
        engagement_kw=tuple(
            rounded_kw(plan.engagement[0], rules, capacity_kw, study.operation.decimals)
        ),
        forecast_kw=tuple((outlook.day.generation["pv"].forecast * capacity_kw).tolist()),
    )


def _no_better(planned: Nomination, latest: Nomination) -> bool:
    def standing(nomination: Nomination) -> tuple[bool, int]:
        return not nomination.is_fallback, rank(nomination.forecast_basis)

    return standing(planned) <= standing(latest) or deadlines.now() > planned.deadline


@contextmanager
def _exporting(nomination: Nomination, folder: Path) -> Iterator[Nomination]:
    """The nomination with its CSV's path. The file appears if the block ends without an error."""
    content = nomination.as_csv().encode()
    stem = f"{slug(nomination.study)}-{nomination.day}-r{nomination.revision}"
    stem += "-fallback" * nomination.is_fallback
    # A file of that name may be from another warehouse, or have been edited.
    names = (folder / (f"{stem}.{n}.csv" if n > 1 else f"{stem}.csv") for n in count(1))
    path = next(name for name in names if not name.exists() or name.read_bytes() == content)
    exported = nomination.model_copy(update={"csv_path": str(path)})
    if path.exists():
        yield exported
        return
    with replacing(path) as draft:
        draft.write_bytes(content)
        yield exported


def _refuse_far_off(study: Study, day: date) -> None:
    last = deadlines.day_after(study, deadlines.now()) + timedelta(MAX_DAYS_AHEAD - 1)
    if not FIRST_DAY <= day <= last:
        raise InputError(f"The day {day} is not between {FIRST_DAY} and {last}. Check the date.")


def announce(study: Study, issue: Issue) -> None:
    """Say what was nominated, and what to beware of."""
    nomination, currency = issue.nomination, study.currency
    what, horizon = f"{nomination.day}, revision {nomination.revision}", ""
    if issue.is_trial:
        say(f"Dry run for {nomination.day}: nothing is recorded, and no file is written")
    else:
        say(f"Nominated {what}" if issue.is_new else f"Nothing to revise: {what} stands")
    say(nomination.terms.described(nomination.chosen_from, currency))
    if nomination.revision_time and nomination.effective_from:
        at, effective = (
            f"{deadlines.on_site(study, instant):%H:%M}"
            for instant in (nomination.revision_time, nomination.effective_from)
        )
        say(
            f"The revision of {at} applies from {effective}, and starts from "
            f"{nomination.start_soc_kwh:,.1f} kWh in the battery"
        )
        horizon = " for the rest of the day"
    profit = f"{currency.of(nomination.planned_profit_eur):,.2f} {currency.sign}"
    say(f"Expected profit {profit}{horizon}")
    if nomination.is_fallback:
        say("Warning: this is a fallback plan.")
    for warning in issue.warnings(study):
        say(f"Warning: {warning}")
