"""Settles nominated days: runs the controller on the measured output, and prices that in SQL."""

from datetime import date
from typing import NamedTuple

import polars as pl

from capfirm.core.errors import InputError
from capfirm.core.fingerprint import fingerprint
from capfirm.core.progress import say
from capfirm.operation import deadlines
from capfirm.operation.invoices import check_invoices
from capfirm.operation.known import stage_output
from capfirm.operation.ledger import Ledger, binding_revisions
from capfirm.operation.market_prices import settlement_prices
from capfirm.operation.metering import Days, Measured, StoredKeys, complete_output, grid_meter
from capfirm.operation.nomination import Nomination, versions_of
from capfirm.operation.terms import LABELS
from capfirm.settings.plant import Generator
from capfirm.simulation.days import Day
from capfirm.simulation.jobs import control_days, tabulate
from capfirm.simulation.solves import SolveStore, clear_journal, journal_of
from capfirm.warehouse.runs import Run, recorded_run
from capfirm.warehouse.studies import collect_garbage


class Settled(NamedTuple):
    """The rows of `marts.settlements` and `marts.invoices` that are new or have changed."""

    settlements: pl.DataFrame
    invoices: pl.DataFrame
    # The months of those days, if they have power due:
    settlement_months: pl.DataFrame
    invoice_months: pl.DataFrame


def has_engagements(ledger: Ledger) -> bool:
    return ledger.study.operation.schedule is not None or ledger.first_day() is not None


def settle_study(ledger: Ledger) -> Settled:
    """Load the files, and settle the days whose readings or binding revision are new."""
    study = ledger.study
    ledger.enter()
    with recorded_run(study, "settle", ledger.warehouse) as run:
        had_journal = journal_of(run.warehouse, study.name).exists()  # an interrupted sizing run's
        output, meter = _output(run), study.operation.meter
        metered = grid_meter(run, meter) if meter else {}
        nominated = binding_revisions(run.database, study.name)
        priced_days = {versions[0].day for versions in nominated} | metered.keys()
        measured = Measured(output, settlement_prices(run, priced_days))
        due = _due(run, nominated, measured) if output else []
        _settle(run, due, measured)
        days = [day.date for _, day in due]
        checked = check_invoices(run, metered, measured, days) if meter else []
        collect_garbage(run.database)
        if not had_journal:
            clear_journal(run.warehouse, study.name)
        return Settled(
            _rows(run, "settlements", days),
            _rows(run, "invoices", checked),
            _months(run, "settlement_months", days),
            _months(run, "invoice_months", checked),
        )


def _output(run: Run) -> dict[Generator, Days]:
    """Each generator's complete days. It is empty if only invoices can be checked."""
    study = run.study
    if not study.generators:
        return {}
    try:
        stage_output(run)
    except InputError as error:
        if not study.operation.meter:
            raise
        say(f"Warning: the invoice is checked without a controller beside it: {error}")
        return {}
    return {name: complete_output(run, name) for name in study.generators}


def _rows(run: Run, mart: str, days: list[date]) -> pl.DataFrame:
    return run.database.frame(
        f"FROM marts.{mart} WHERE study = ? AND list_contains(?::DATE[], day) ORDER BY day",
        run.study.name,
        days,
    )


def _months(run: Run, mart: str, days: list[date]) -> pl.DataFrame:
    return run.database.frame(
        f"FROM marts.{mart} WHERE study = ? "
        "AND list_contains(?::DATE[], make_date(calendar_year, month, 1)) "
        "QUALIFY sum(due_mwh) OVER (PARTITION BY calendar_year, month) > 0 "
        "ORDER BY calendar_year, month, entry",
        run.study.name,
        sorted({day.replace(day=1) for day in days}),
    )


def _due(
    run: Run, nominated: list[list[Nomination]], measured: Measured
) -> list[tuple[list[Nomination], Day]]:
    """The days to settle, each with its binding revisions. Says why a past day has to wait."""
    study, settled = run.study, StoredKeys(run, "results.settlements")
    due, today = [], deadlines.on_site(study, deadlines.now()).date()
    for versions in nominated:
        binding = versions[-1]
        day = measured.day(binding.day, binding.terms)
        if day is None or not binding.fits(study, day.start):
            if binding.day < today and binding.day not in settled:
                why = Nomination.MISFIT if day else _what_is_lacking(run, binding, measured)
                say(f"{binding.day} cannot be settled yet: {why}")
            continue
        price_day = measured.price_day(day.date, binding.terms)
        if settled.is_outdated(day.date, _inputs_key(binding, day), price_day):
            due.append((versions, day))
    return due


def _what_is_lacking(run: Run, nomination: Nomination, measured: Measured) -> str:
    for name in measured.lacking_output(nomination.day, nomination.terms):
        if name not in run.study.generators:
            return f"it was nominated with {LABELS[name]}, and the study has no [{name}]"
        found = run.database.rows(
            "SELECT missing_minutes, has_many_gaps FROM intermediate.generator_days "
            "WHERE study = ? AND day = ? AND generator = ? AND has_readings",
            *(run.study.name, nomination.day, name),
        )
        if not found:
            return f"no {LABELS[name]} readings"
        [(minutes, has_many_gaps)] = found
        if minutes:
            return f"{LABELS[name]} is missing for {minutes} minutes"
        return f"{LABELS[name]} has {'too many gaps' if has_many_gaps else 'an impossible reading'}"
    return "[market] has no prices for it"


def _inputs_key(nomination: Nomination, day: Day) -> int:
    """A hash without the code's version, so that an upgrade does not settle the day again."""
    prices = () if day.market_price is None else (day.market_price,)
    output = (each.output for each in day.generation.values())
    return fingerprint(nomination.revision, *output, *prices)


def _settle(run: Run, due: list[tuple[list[Nomination], Day]], measured: Measured) -> None:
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
            "SELECT ?, day, ?, ?, solve_id, ?, ?, ? FROM results.solves WHERE solve_key = ?",
            study.name,
            binding.revision,
            _inputs_key(binding, day),
            deadlines.now(),
            binding.terms.allowances,
            measured.price_day(day.date, binding.terms),
            key,
        )
    store.settle()
