"""Cases with made-up settled days, so that the economics can be tested without a solver."""

from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

from capfirm.settings.study import Study
from capfirm.simulation.assumptions import assumptions_of
from capfirm.simulation.setups import Case, Setup
from capfirm.sizing.cycles import count_cycles
from capfirm.sizing.valuation import margins_of
from capfirm.sizing.years import weigh_days
from capfirm.warehouse import models
from tests.plant import SITE

STUDY = Study.model_validate(
    {"name": "plant", "site": SITE, "pv": {"path": "data.csv", "power": "power", "unit": "kW"}}
)


def dates(count, first=date(2021, 1, 1)):
    return [first + timedelta(day) for day in range(count)]


class Ledger:
    def __init__(self, database):
        self.database, self._cases, self._solves = database, 0, 0

    def add(self, years, changes=None, ratio=0.5, price=100.0, wear=0.0, soc=(), days=None):
        """A case of the 1,000 kW plant. `years` holds each day's figures, times 365.

        `soc` is the state of charge after midnight's, as shares of the capacity.
        """
        study = STUDY.changed(changes or {})
        self.register(study, study.plant(ratio), price, wear)
        case_id = self._cases
        for_days = [
            {"solve_id": self._solves + number, "day": day}
            | {name: value / 365 for name, value in (_without_supply(year) | year).items()}
            for number, (day, year) in enumerate(zip(days or dates(len(years)), years, strict=True))
        ]
        self.database.append("intermediate.settled_days", for_days)
        solves = [{"solve_id": row["solve_id"]} for row in for_days]
        self._append("results.case_solves", solves, case_id=case_id)
        start = datetime(2021, 1, 1, tzinfo=UTC)
        steps = [
            {"step_start": start + timedelta(minutes=step), "soc_kwh": share * ratio * 1000}
            for step, share in enumerate(soc)
        ]
        flows = ("engagement", "grid", "pv_used", "curtailed", "charge", "discharge")
        still = {f"{flow}_kw": 0.0 for flow in flows}
        self.database.append("results.dispatch", steps, solve_id=self._solves, **still)
        self._solves += len(years)
        return case_id

    def register(self, study, plant, price, wear=0.0):
        """The next case, as yet without days. Its number names its variant and its setup."""
        self._cases += 1
        key = self._cases
        case = Case("point", "oracle", plant, price, wear, variant=str(key))
        self._append("results.assumptions", [assumptions_of(study)], variant=case.variant)
        self.database.append("results.setups", [Setup.of(study, case).row() | {"setup_key": key}])
        self._append("results.cases", [case.row()], case_id=key, setup_key=key, is_grid=True)
        return case

    def refresh(self, changed="results.cases"):
        count_cycles(self.database, STUDY.name)
        models.refresh(self.database, STUDY.name, changed)

    def sunshine(self, days, pv_kw):
        """The simulated days and their mean PV, by which they are weighted."""
        rows = [{"day": day, "pv_kw": each} for day, each in zip(days, pv_kw, strict=True)]
        self._append("results.forecasts", rows, period_start=datetime(2021, 1, 1, tzinfo=UTC))
        self._append("results.days", [{"day": day} for day in days], is_simulated=True)

    def weigh(self, days, changes=None):
        run = SimpleNamespace(study=STUDY.changed(changes or {}), database=self.database)
        weigh_days(run, [SimpleNamespace(date=day) for day in days])

    def bid(self, cases, price, days, changes=None):
        """End a run in which `cases` were admitted, and the first is bid at `price`."""
        self.weigh(days, changes)
        rows = [{"case_id": case, "is_best": case == cases[0]} for case in cases]
        flags = {"is_admitted": True, "is_confirmed": False}
        self._append("results.sizes", rows, break_even_eur_per_mwh=price, **flags)
        self.refresh()

    def rows(self, model, case_id, order="ALL"):
        return self.database.frame(f"FROM {model} WHERE case_id = ? ORDER BY {order}", case_id)

    def row(self, model, case_id):
        [row] = self.rows(model, case_id).to_dicts()
        return row

    def by_case(self, model):
        frames = self.database.frame(f"FROM {model}").partition_by("case_id", as_dict=True)
        return {case_id: frame for (case_id,), frame in frames.items()}

    def margins(self):
        rows = margins_of(self.database, STUDY.name, range(1, self._cases + 1))
        return {row["case_id"]: row for row in rows}

    def _append(self, table, rows, **constants):
        self.database.append(table, rows, study=STUDY.name, **constants)


def _without_supply(year):
    """The buyer takes all of the PV's export, and nothing is due."""
    nothing = ("market_revenue_eur", "shortfall_eur", "shortfall_penalised_mwh", "wind_used_mwh")
    exported = dict.fromkeys(("supplied_mwh", "used_mwh"), year["export_mwh"])
    return dict.fromkeys(nothing, 0.0) | exported


def year(export=1500.0, peak=100.0, drawn=150.0, bought=20.0, penalised=10.0, price=100.0):
    """A year's settlement from its energies in MWh, with the bonus of 200 €/MWh."""
    return {
        "export_mwh": export,
        "peak_export_mwh": peak,
        "withdrawal_mwh": bought,
        "carryover_mwh": 0.0,
        "fixed_charge_eur": 0.0,
        "drawn_mwh": drawn,
        "paid_mwh": export - bought - penalised,
        "revenue_eur": price * export + 200 * peak,
        "withdrawal_eur": price * bought,
        "penalty_eur": price * penalised,
    }
