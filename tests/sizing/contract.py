"""Cases with a given power at the connection, settled by the SQL from their steps."""

from datetime import date

import numpy as np
import polars as pl

from capfirm.simulation.days import Day
from capfirm.simulation.period_terms import period_terms
from capfirm.simulation.setups import Setup
from capfirm.warehouse import models
from tests.sizing.ledger import STUDY, Ledger, dates

YEAR = dates(365, date(2027, 1, 1))
JUNE = dates(30, date(2027, 6, 1))
PEAK = {"hours": "peak", "due": 1, "shortfall_multiple": 1.5}
ASSURED_PEAK = [{"offtake": 0}, PEAK | {"allowance": 0.1}]
# No limit or bonus of the default tender is in the way.
PLAIN = {
    "period_minutes": 60, "peak_windows": ["19:00-23:00"], "peak_bonus_eur_per_mwh": 0,
    "production_min": 0, "peak_production_min": 0,
}  # fmt: skip


def terms(market=None, **tender):
    """Changes to the study: keys of `[tender]`, and `[market]`."""
    changes = {f"tender.{key}": value for key, value in (PLAIN | tender).items()}
    return changes | {f"market.{key}": value for key, value in (market or {}).items()}


class Contracts(Ledger):
    def settle(self, changes, grid_kw, days=YEAR, price=55.0, engagement_kw=None, end_kwh=None):
        """A case whose power is `grid_kw`, by day and period. It is as engaged, unless given.

        The battery of 500 kWh stays at its midnight charge, or at `end_kwh`.
        """
        study, case_id = STUDY.changed(changes), self._cases + 1
        case = self.register(study, study.plant(0.5), price)
        setup, step = Setup.of(study, case), study.tender.period_minutes
        minute = np.arange(0, 1440, step)
        market = study.market and np.repeat(study.market.prices_eur_per_mwh, 60 // step)
        starts = np.array(days, "M8[us]")[:, None] + minute.astype("m8[m]")
        inputs = [
            Day(day, start, minute, {}, np.ones(1), market_price=market)
            for day, start in zip(days, starts, strict=True)
        ]
        keys, rows = period_terms(setup, inputs)
        self.database.execute_with(
            rows,
            "INSERT INTO results.period_terms BY NAME "
            "FROM incoming ANTI JOIN results.period_terms USING (terms_key)",
        )
        ids = self._solves + np.arange(len(days)) + 1
        self._solves += len(days)
        record = {f"control_{name}": 0 for name in ("gap", "violation", "seconds", "solves")}
        self.database.append(
            "results.solves",
            pl.DataFrame({"solve_id": ids, "solve_key": ids, "day": days, "terms_key": keys}),
            setup_key=case_id,
            control_solver="hand",
            **record,
        )
        grid_kw = np.broadcast_to(grid_kw, starts.shape).astype(float).ravel()
        steps = {
            "solve_id": ids.repeat(len(minute)),
            "step_start": starts.ravel(),
            "grid_kw": grid_kw,
            "pv_used_kw": grid_kw,
            "engagement_kw": grid_kw if engagement_kw is None else engagement_kw.ravel(),
        }
        self.database.append(
            "results.dispatch",
            pl.DataFrame(steps),
            soc_kwh=setup.row()["soc_midnight_kwh"] if end_kwh is None else end_kwh,
            **dict.fromkeys(("curtailed_kw", "charge_kw", "discharge_kw"), 0),
        )
        self._append("results.case_solves", pl.DataFrame({"solve_id": ids}), case_id=case_id)
        models.extend(self.database)
        if case_id == 1:
            self.sunshine(days, [1.0] * len(days))
            self.weigh(days, changes)
        return case_id

    def year(self, case_id):
        """The case's row of `annual_economics`."""
        self.margins()
        return self.row("intermediate.case_economics", case_id)
