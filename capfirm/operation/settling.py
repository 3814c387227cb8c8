"""Settles nominated days: their controller runs on the measured PV, and SQL does the rest."""

from datetime import date
from typing import NamedTuple

import polars as pl

from capfirm.core.errors import InputError
from capfirm.core.fingerprint import fingerprint
from capfirm.core.progress import say
from capfirm.operation import deadlines
from capfirm.operation.invoices import check_invoices
from capfirm.operation.known import has_pv, stage_pv
from capfirm.operation.ledger import Ledger, binding_revisions
from capfirm.operation.metering import Days, complete_pv, day_of
from capfirm.operation.nomination import Nomination, versions_of
from capfirm.simulation.days import Day
from capfirm.simulation.jobs import control_days, tabulate
from capfirm.simulation.solves import SolveStore, clear_journal, journal_of
from capfirm.warehouse.runs import Run, recorded_run
from capfirm.warehouse.studies import collect_garbage


class Settled(NamedTuple):
    """The rows of `marts.settlements` and `marts.invoices` that are new or have changed."""

    settlements: pl.DataFrame
    invoices: pl.DataFrame


def has_engagements(ledger: Ledger) -> bool:
    return ledger.study.operation.schedule is not None or ledger.first_day() is not None


def settle_study(ledger: Ledger) -> Settled:
    """Load the files, and settle the days whose readings or binding revision are new."""
    study = ledger.study
    ledger.enter()
    with recorded_run(study, "settle", ledger.warehouse) as run:
        had_journal = journal_of(run.warehouse, study.name).exists()  # an interrupted sizing run's
        pv = _pv(run)
        due = [] if pv is None else _due(run, pv)
        _settle(run, due)
        days = [day.date for _, day in due]
        meter = study.operation.meter
        checked = check_invoices(run, meter, pv or {}, days) if meter else []
        collect_garbage(run.database)
        if not had_journal:
            clear_journal(run.warehouse, study.name)
        return Settled(_rows(run, "settlements", days), _rows(run, "invoices", checked))


def _pv(run: Run) -> Days | None:
    """The days of complete PV, or None if the study has none and can only check invoices."""
    study = run.study
    if not has_pv(study):
        return None
    try:
        stage_pv(run)
    except InputError as error:
        if not study.operation.meter:
            raise
        say(f"Warning: the invoice is checked without the PV, and so without a controller: {error}")
        return None
    return complete_pv(run)


def _rows(run: Run, mart: str, days: list[date]) -> pl.DataFrame:
    return run.database.frame(
        f"FROM marts.{mart} WHERE study = ? AND list_contains(?::DATE[], day) ORDER BY day",
        run.study.name,
        days,
    )


def _due(run: Run, pv: Days) -> list[tuple[list[Nomination], Day]]:
    study, database = run.study, run.database
    settled = dict(
        database.rows("SELECT day, inputs_key FROM results.settlements WHERE study = ?", study.name)
    )
    due, today = [], deadlines.on_site(study, deadlines.now()).date()
    for versions in binding_revisions(database, study.name):
        binding = versions[-1]
        day = day_of(pv[binding.day], study.site.capacity_kw) if binding.day in pv else None
        if day is None or not binding.fits(study, day.start):
            if binding.day < today and binding.day not in settled:
                why = Nomination.MISFIT if day else _what_pv_lacks(run, binding.day)
                say(f"{binding.day} cannot be settled yet: {why}")
        elif settled.get(day.date) != _inputs_key(binding, day):
            due.append((versions, day))
    return due


def _what_pv_lacks(run: Run, day: date) -> str:
    sql = "SELECT reason FROM intermediate.days WHERE study = ? AND day = ?"
    return run.database.value(sql, run.study.name, day) or "no PV readings"


def _inputs_key(nomination: Nomination, day: Day) -> int:
    """A hash without the code's version, so that an upgrade does not settle the day again."""
    return fingerprint(nomination.revision, *(each.output for each in day.generation.values()))


def _settle(run: Run, due: list[tuple[list[Nomination], Day]]) -> None:
    study, database = run.study, run.database
    store = SolveStore(run)
    for nominations, day in due:
        binding, versions = nominations[-1], versions_of(nominations)
        setup = binding.terms.setup(study)
        arrays = (
            a for each in versions.values() for a in (each.engagement, *each.forecast.values())
        )
        key = fingerprint(setup.key, day.start, _inputs_key(binding, day), list(versions), *arrays)
        store.add_setups({setup: {key: day}})
        if store.missing([key]):
            control = control_days(setup, [day], versions)
            store.add(tabulate(setup, [day], [key], binding.version().engagement, control))
            run.days_solved += 1
        database.execute(
            "DELETE FROM results.settlements WHERE study = ? AND day = ?", study.name, day.date
        )
        database.execute(
            "INSERT INTO results.settlements "
            "SELECT ?, day, ?, ?, solve_id, ? FROM results.solves WHERE solve_key = ?",
            study.name,
            binding.revision,
            _inputs_key(binding, day),
            deadlines.now(),
            key,
        )
    store.settle()
