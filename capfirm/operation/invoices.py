"""Prices what the meter at the grid connection read against the engagement in force.

A day's readings are stored as if they were a controller's set-points, so the SQL that settles every
other day settles these too. What the plant drew for its own use is stored beside them, because it
is paid for but never fined.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl
import pyarrow as pa

from capfirm.core.arrays import Floats
from capfirm.core.errors import InputError
from capfirm.core.fingerprint import fingerprint
from capfirm.core.progress import say
from capfirm.dispatch.control import Control
from capfirm.dispatch.replanning import Version
from capfirm.dispatch.solve import Record
from capfirm.operation import deadlines
from capfirm.operation.choosing import contract_terms
from capfirm.operation.ledger import binding_revisions
from capfirm.operation.metering import Days, Measured, StoredKeys, day_of, outside_schedules
from capfirm.operation.nomination import Nomination
from capfirm.operation.terms import Terms
from capfirm.simulation.days import Day, stacked
from capfirm.simulation.jobs import control_days, tabulate
from capfirm.simulation.setups import Setup
from capfirm.simulation.solves import SolveStore
from capfirm.warehouse.runs import Run

# The most that a plant is taken to draw for its own use, as a share of its rating. This is our
# assumption, with room for idle inverters and transformers and for the battery's cooling.
OWN_CONSUMPTION = 0.02
_OWN_STEP = pl.Struct({"step_start": pl.Datetime("us", "UTC"), "own_kw": pl.Float64})
_COLUMN_TYPES = pl.Schema(
    {
        "controller": pl.String(),
        "revision": pl.Int32(),
        "own_consumption": pl.List(_OWN_STEP),
        "allowances": pl.List(pl.Float64),
        "price_day": pl.Date(),
    }
)


@dataclass(frozen=True)
class _Bill:
    """One day's periods that have both a reading and an engagement."""

    periods: pl.DataFrame  # rows of `Days`, with `engagement_kw` and `market_eur_per_mwh`
    missing_periods: int
    terms: Terms
    revision: int | None  # None for a schedule from elsewhere
    price_day: date | None
    output: Day | None  # given if a controller can be run against a schedule from elsewhere

    @property
    def day(self) -> date:
        first: date = self.periods["day"][0]
        return first

    @property
    def prices(self) -> Floats | None:
        return self.periods["market_eur_per_mwh"].to_numpy() if self.terms.market_capture else None

    @property
    def own_kw(self) -> pl.Series:
        """The plant's own consumption. A tender that allows withdrawal has its own rules for it."""
        allows_withdrawal = self.terms.tender.production_min < 0
        most_kw = 0 if allows_withdrawal else OWN_CONSUMPTION * self.terms.capacity_kw
        return (-self.periods["kw"]).clip(0, most_kw)

    @property
    def key(self) -> int:
        """A hash without the code's version, so that an upgrade does not check the day again."""
        figures = (
            self.periods[name].to_numpy() for name in ("period_start", "kw", "engagement_kw")
        )
        output = (
            [each.output for each in self.output.generation.values()] if self.output else [None]
        )
        prices = () if self.prices is None else (self.prices,)
        return fingerprint(*figures, self.terms.for_hashing(), self.revision, *output, *prices)


def check_invoices(run: Run, metered: Days, measured: Measured, settled: list[date]) -> list[date]:
    """Price the days whose readings, engagement or terms have changed, and return those days.

    `metered` holds the grid meter's readings, and `settled` the days that have just been settled.
    """
    checked = StoredKeys(run, "results.invoices")
    due = [
        bill
        for bill in _bills(run, metered, measured)
        if checked.is_outdated(bill.day, bill.key, bill.price_day) or bill.day in settled
    ]
    if due:
        _store(run, due)
    return [bill.day for bill in due]


def _bills(run: Run, metered: Days, measured: Measured) -> list[_Bill]:
    study = run.study
    nominated = {day[-1].day: day[-1] for day in binding_revisions(run.database, study.name)}
    scheduled = outside_schedules(run)
    outside = contract_terms(run.database, study) if scheduled.keys() - nominated else None
    bills, unengaged, unpriced = [], [], []
    for day, periods in metered.items():
        nomination = nominated.get(day)
        if nomination and not nomination.fits(study, periods["period_start"].to_numpy()):
            say(f"The invoice of {day} cannot be checked: {Nomination.MISFIT}")
            continue
        terms = nomination.terms if nomination else outside
        if day in scheduled:
            engaged, revision = scheduled[day]["kw"], None
        elif nomination:
            engaged, revision = pl.Series(nomination.engagement_kw), nomination.revision
        else:
            unengaged.append(day)
            continue
        assert terms is not None
        if measured.lacks_prices(day, terms):
            unpriced.append(day)
            continue
        known = periods.with_columns(engagement_kw=engaged)
        if prices := measured.prices_of(day, terms):
            known = known.with_columns(market_eur_per_mwh=prices.eur_per_mwh)
        known = known.drop_nulls()
        missing = len(periods) - len(known)
        can_control = revision is None and not missing and terms.plant.battery_ratio
        output = measured.day(day, terms) if can_control else None
        if len(known):
            price_day = measured.price_day(day, terms)
            bills.append(_Bill(known, missing, terms, revision, price_day, output))
    if unpriced:
        say(
            f"Note: {len(unpriced)} metered day(s), the last {unpriced[-1]}, cannot be checked, as "
            "[market] has no prices for them."
        )
    if unengaged and not (bills or unpriced or nominated):
        raise InputError(
            f"{study.path}: no day of operation.meter, from {unengaged[0]} to {unengaged[-1]}, has "
            "an engagement in operation.schedule. Give both the same days."
        )
    if unengaged:
        say(f"Note: {len(unengaged)} metered day(s), the last {unengaged[-1]}, have no engagement.")
    return bills


def _store(run: Run, bills: list[_Bill]) -> None:
    database, study, store = run.database, run.study, SolveStore(run)
    settlements = database.rows(
        "SELECT (day, revision), (controller, solve_key) FROM results.settlements "
        "JOIN results.nominations USING (study, day, revision) "
        "JOIN results.solves USING (solve_id, day) WHERE study = ?",
        study.name,
    )
    of_nominations = dict(settlements)
    solves: dict[int, pa.Table] = {}
    work: dict[Setup, dict[int, Day]] = {}
    rows = []
    for bill in bills:
        setup = replace(bill.terms.setup(study), controller="oracle")
        engagement = bill.periods["engagement_kw"].to_numpy()[None] / setup.capacity_kw
        key = fingerprint(setup.key, bill.key)
        of_meter, day, solves[key] = _as_set_points(setup, bill, key, engagement)
        work.setdefault(of_meter, {})[key] = day
        controllers: list[tuple[str | None, int]] = [(None, key)]
        if bill.output:
            key, days = fingerprint(key, setup.controller), [bill.output]
            work.setdefault(setup, {})[key] = bill.output
            version = Version(engagement, stacked(days, lambda each: each.output))
            control = control_days(setup, days, {0: version})
            solves[key] = tabulate(setup, days, [key], engagement, control)
            controllers.append((setup.controller, key))
        elif found := of_nominations.get((bill.day, bill.revision)):
            controllers.append(found)
        of_day: dict[str, object] = {
            "day": bill.day,
            "revision": bill.revision,
            "inputs_key": bill.key,
            "missing_periods": bill.missing_periods,
            "allowances": bill.terms.allowances,
            "price_day": bill.price_day,
        }
        own = bill.periods.select(step_start="period_start", own_kw=bill.own_kw)
        of_day["own_consumption"] = own.filter(pl.col("own_kw") > 0).to_dicts()
        rows += [of_day | {"controller": name, "solve_key": key} for name, key in controllers]

    store.add_setups(work)
    if missing := store.missing(solves):
        store.add(pa.concat_tables(table for key, table in solves.items() if key in missing))
    store.settle(gate=False)  # A real plant and its schedules may break any rule.
    database.execute(
        "DELETE FROM results.invoices WHERE study = ? AND list_contains(?::DATE[], day)",
        study.name,
        [bill.day for bill in bills],
    )
    database.execute_with(
        pl.DataFrame(rows, schema_overrides=_COLUMN_TYPES),
        "INSERT INTO results.invoices BY NAME "
        "SELECT incoming.* EXCLUDE (solve_key), solve_id, ? AS study, ? AS settled_at "
        "FROM incoming JOIN results.solves USING (solve_key)",
        study.name,
        deadlines.now(),
    )


def _as_set_points(
    setup: Setup, bill: _Bill, key: int, engagement: Floats
) -> tuple[Setup, Day, pa.Table]:
    """The readings less own consumption, as the output of a generator beside an idle battery."""
    plant = replace(setup.planning.plant, pv_oversizing=1.0, wind_oversizing=0.0)
    setup = replace(setup, planning=replace(setup.planning, plant=plant))
    grid = (bill.periods["kw"] + bill.own_kw).to_numpy()[None] / setup.capacity_kw
    day = day_of(bill.periods, {"pv": grid[0]}, bill.prices)
    idle, record = np.zeros_like(grid), Record.blank(1)
    record.solver[:] = "meter"
    control = Control(grid, idle, idle, idle + setup.planning.storage.soc_midnight, record)
    return setup, day, tabulate(setup, [day], [key], engagement, control)
