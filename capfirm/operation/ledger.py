"""Keeps nominations, without ever waiting for the warehouse.

A sizing run can hold the writer's lock for hours. So a nomination is first written to an outbox, a
folder beside the warehouse, and is entered in the warehouse when the lock is free. Readers of the
ledger see both the outbox and the warehouse.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from itertools import count, groupby
from pathlib import Path

import polars as pl
from filelock import FileLock

from capfirm.core.atomic import replacing
from capfirm.core.errors import CapfirmError
from capfirm.core.progress import say
from capfirm.operation import deadlines
from capfirm.operation.nomination import Nomination, NominationResult, slug
from capfirm.operation.terms import Terms
from capfirm.settings.study import Study
from capfirm.warehouse.database import Database
from capfirm.warehouse.reader import beside, holds_data, reading
from capfirm.warehouse.runs import recorded_run
from capfirm.warehouse.writer import is_busy

PATIENCE_S = 10
_BY_PERIOD = ("period_start", "engagement_kw", "pv_forecast_kw", "wind_forecast_kw")
_SHOWN_TERMS = {"timezone", "planner", "controller", "price_eur_per_mwh"}


class Ledger:
    """The nominations of one study."""

    def __init__(self, study: Study, warehouse: str | Path) -> None:
        self.study, self.warehouse = study, Path(warehouse).resolve()
        self._outbox = outbox_of(self.warehouse, study.name)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Only one process at a time may number a revision and `issue` it."""
        self._outbox.mkdir(parents=True, exist_ok=True)
        with FileLock(self._outbox / "lock"):
            yield

    def issue(
        self, nomination: Nomination, earlier: list[Nomination], folder: Path | None
    ) -> NominationResult:
        """Write the nomination's CSV. A new nomination is also numbered and put in the outbox."""
        if is_new := not nomination.revision:
            stamp = {"revision": len(earlier) + 1, "issued_at": deadlines.now()}
            nomination = nomination.model_copy(update=stamp)
        folder = folder or self.study.folder / Path(self.study.operation.folder).expanduser()
        content = nomination.as_csv().encode()
        path = _csv_path(nomination, content, folder.absolute())
        nomination = nomination.model_copy(update={"csv_path": str(path)})
        with ExitStack() as stack:  # The CSV appears only after the record is safe.
            if not path.exists():
                stack.enter_context(replacing(path)).write_bytes(content)
            if is_new:
                record = self._outbox / f"{nomination.day}-{nomination.revision}.json"
                with replacing(record) as draft:
                    draft.write_bytes(nomination.model_dump_json().encode())
        return NominationResult(nomination, earlier)

    def revisions(self, first: date, last: date) -> list[Nomination]:
        """All revisions of the days from `first` to `last`, in order."""
        # A record leaves the outbox only after it is in the warehouse, so this order misses none.
        found = [n for n in self._waiting().values() if first <= n.day <= last]
        if holds_data(self.warehouse):
            with reading(self.warehouse) as database:
                found += _stored(database, "day BETWEEN ? AND ?", self.study.name, first, last)
        by_key = {(nomination.day, nomination.revision): nomination for nomination in found}
        return [by_key[key] for key in sorted(by_key)]

    def first_day(self) -> date | None:
        days = [nomination.day for nomination in self._waiting().values()]
        if holds_data(self.warehouse):
            with reading(self.warehouse) as database:
                sql = "SELECT min(day) FROM results.nominations WHERE study = ?"
                days += filter(None, [database.value(sql, self.study.name)])
        return min(days, default=None)

    def enter(self, patience_s: float | None = None) -> bool:
        """Move the outbox into the warehouse. False if that stayed locked for `patience_s`."""
        if not (waiting := self._waiting()):
            return True
        if patience_s is not None and is_busy(self.warehouse, patience_s):
            return False
        with recorded_run(self.study, "nominate", self.warehouse) as run:
            for nomination in waiting.values():
                run.input_hashes |= nomination.input_hashes
                _insert(run.database, nomination)
        for record in waiting:
            record.unlink(missing_ok=True)
        return True

    def copy_into(self, database: Database) -> None:
        """Enter the outbox in a scratch copy of the warehouse."""
        for nomination in self._waiting().values():
            _insert(database, nomination)

    def _waiting(self) -> dict[Path, Nomination]:
        waiting = {}
        for record in sorted(self._outbox.glob("[0-9]*.json")):
            try:
                waiting[record] = Nomination.model_validate_json(record.read_bytes())
            except FileNotFoundError:
                continue  # Another process has just entered it.
        return waiting


def outbox_of(warehouse: Path, study: str) -> Path:
    return beside(warehouse, f"nominations-{slug(study)}")


def binding_revisions(
    database: Database, study: str, day: date | None = None
) -> list[list[Nomination]]:
    """For `day` or for every day, the nomination that binds and then its revisions."""
    found = _stored(
        database,
        "day = coalesce(?, day) AND (study, day, coalesce(revises, revision)) IN "
        "(SELECT (study, day, coalesce(revises, revision)) "
        "FROM marts.nominations WHERE is_binding)",
        study,
        day,
    )
    return [list(of_day) for _, of_day in groupby(found, key=lambda nomination: nomination.day)]


def _stored(database: Database, condition: str, study: str, *values: object) -> list[Nomination]:
    """The study's nominations that meet an SQL `condition`."""
    lists = ", ".join(
        f"list({name} ORDER BY period_start) FILTER ({name} IS NOT NULL) AS {name}"
        for name in _BY_PERIOD
    )
    rows = database.frame(
        f"""
        SELECT * EXCLUDE ({", ".join(_SHOWN_TERMS)}, battery_ratio)
        FROM results.nominations
        JOIN (SELECT study, day, revision, {lists} FROM results.engagements GROUP BY ALL)
            USING (study, day, revision)
        WHERE study = ? AND {condition}
        ORDER BY day, revision
        """,
        study,
        *values,
    )
    return [
        Nomination(**row | {"terms": Terms.model_validate_json(row["terms"]), "input_hashes": {}})
        for row in rows.to_dicts()
    ]


def _insert(database: Database, nomination: Nomination) -> None:
    key = {"study": nomination.study, "day": nomination.day, "revision": nomination.revision}
    if database.value(
        "SELECT count(*) FROM results.nominations WHERE study = ? AND day = ? AND revision = ?",
        *key.values(),
    ):
        return  # The process that entered it was stopped before it could clear the outbox.
    terms = nomination.terms
    row = nomination.model_dump(exclude={"input_hashes", "warnings", "peak_hours", *_BY_PERIOD})
    row |= terms.model_dump(include=_SHOWN_TERMS)
    row |= {"terms": terms.model_dump_json(), "battery_ratio": terms.plant.battery_ratio}
    row["peak_hours"] = nomination.peak_hours and list(nomination.peak_hours)
    database.append("results.nominations", [row], warnings=list(nomination.warnings))
    periods = pl.DataFrame(
        {name: getattr(nomination, name) for name in (*_BY_PERIOD, "forecast_kw")}
    )
    database.append("results.engagements", periods, **key)


def _csv_path(nomination: Nomination, content: bytes, folder: Path) -> Path:
    """The path for the CSV. It is numbered if a file of that name has other content."""
    stem = f"{slug(nomination.study)}-{nomination.day}-r{nomination.revision}"
    stem += "-fallback" if nomination.is_fallback else ""
    names = (folder / (f"{stem}.{n}.csv" if n > 1 else f"{stem}.csv") for n in count(1))
    return next(name for name in names if not name.exists() or name.read_bytes() == content)


def enter_if_free(ledger: Ledger) -> None:
    """Try to move the outbox into the warehouse. The nominations are valid even if that fails."""
    try:
        if ledger.enter(PATIENCE_S):
            return
        why = f"Another run is writing to {ledger.warehouse}."
    except CapfirmError as error:
        why = str(error)
    say(
        f"Note: {why} The nomination is kept beside it, and enters marts.nominations with the "
        "next `capfirm nominate` or `capfirm settle`."
    )
