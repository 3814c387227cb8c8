"""A case, and everything that its dispatch depends on apart from the days."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from capfirm.core.arrays import Floats, Times
from capfirm.core.fingerprint import code_fingerprint, fingerprint
from capfirm.dispatch.problem import Rules, Storage
from capfirm.dispatch.solve import solver_versions
from capfirm.settings.dispatch import Controller, Planner
from capfirm.settings.plant import Plant
from capfirm.settings.study import Study
from capfirm.settings.tender import Tender
from capfirm.simulation.days import Day

BASE = "base"

# Keys of [tender] that cannot change a day's dispatch or its settlement.
_TENDER_ASIDE: dict[str, Any] = dict.fromkeys(
    (
        "preset", "min_storage_kwh_per_kw", "min_storage_kw_per_kw", "nomination_deadline",
        "peak_choice", "purchase_max", "yearly_min", "yearly_max", "yearly_shortfall_multiple",
        "yearly_excess_multiple",
    ),
    True,
) | {"supply": {"__all__": {"allowance"}}}  # fmt: skip
# Keys of [tender] that the settlement and the checks of the dispatch read.
_TENDER_TERMS = {
    "peak_bonus_eur_per_mwh", "deadband", "over_delivery", "breach_price_multiple",
    "engagement_max", "production_max", "capacity_weight",
}  # fmt: skip


@dataclass(frozen=True)
class Case:
    """One plant, run one way, at one price."""

    planner: Planner
    controller: Controller
    plant: Plant
    price_eur_per_mwh: float
    wear_cost_eur_per_mwh: float = 0.0
    variant: str = BASE  # names a set of changed settings
    is_replay: bool = False

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        """The case in a row of `results.cases`, or of a mart that has its columns."""
        plant = Plant(*(row[size.name] for size in fields(Plant)))
        return cls(plant=plant, **{f.name: row[f.name] for f in fields(cls) if f.name in row})

    def row(self) -> dict[str, Any]:
        """Its columns of `results.cases`."""
        columns = asdict(self)
        sizes: dict[str, Any] = columns.pop("plant")
        return columns | sizes


@dataclass(frozen=True)
class Planning:
    """What a day's plan depends on. Cases that differ only in control share it."""

    planner: Planner
    tender: Tender
    storage: Storage
    price_eur_per_mwh: float
    plant: Plant
    solver: str
    cvar: tuple[float, float] | None  # weight and level
    capture: float = 0.0  # the share of the market price that a surplus earns; 0 without a market

    def rules(self, days: Sequence[Day]) -> Rules:
        minute = np.array([day.minute for day in days])
        month = np.array([[day.date.month] for day in days])
        surplus_price: Floats | float = 0.0
        if self.capture:
            surplus_price = self.capture * np.array([day.market_price for day in days])
        return Rules.of(self.tender, self.price_eur_per_mwh, minute, month, surplus_price)

    @cached_property
    def normalised(self) -> Self:
        """This planning, at a price of 1 if the price cannot change the dispatch."""
        tender = self.tender
        has_bonus = tender.peak_windows and tender.peak_bonus_eur_per_mwh
        has_fixed_tier = any(hinge.fixed for hinge in (*tender.hinges, *tender.over_hinges))
        if has_bonus or has_fixed_tier or self.storage.wear_cost or self.capture:
            return self
        return replace(self, price_eur_per_mwh=1.0)

    @cached_property
    def key(self) -> int:
        return fingerprint(
            self.planner,
            self.tender.model_dump_json(exclude=_TENDER_ASIDE),
            np.hstack(astuple(self.storage), dtype=float).tolist(),
            float(self.price_eur_per_mwh),
            [float(size) for size in astuple(self.plant)],
            self.solver,
            solver_versions(self.solver),
            self.cvar,
            float(self.capture),
            code_version(),
        )


@dataclass(frozen=True)
class Setup:
    """What a day's settled dispatch depends on."""

    planning: Planning
    controller: Controller
    steps_a_period: int  # above 1 in a replay
    capacity_kw: float

    @classmethod
    def of(cls, study: Study, case: Case, steps_a_period: int = 1) -> Self:
        plant, battery = case.plant, study.battery_of(case.plant)
        settings = study.dispatch
        averse = case.planner == "stochastic" and settings.cvar_weight > 0
        planning = Planning(
            planner=case.planner,
            tender=study.tender,
            storage=Storage.of(battery, plant.battery_ratio, case.wear_cost_eur_per_mwh),
            price_eur_per_mwh=case.price_eur_per_mwh,
            plant=plant,
            solver=settings.solver,
            cvar=(settings.cvar_weight, settings.cvar_level) if averse else None,
            capture=study.market.capture if study.market and study.tender.supply else 0.0,
        )
        return cls(planning, case.controller, steps_a_period, study.site.capacity_kw)

    @cached_property
    def key(self) -> int:
        capacity_kw = float(self.capacity_kw)
        return fingerprint(self.planning.key, self.controller, self.steps_a_period, capacity_kw)

    def step_starts(self, period_starts: Times) -> Times:
        """The start of each step (..., T × K) in the periods (..., T)."""
        step = np.timedelta64(self.planning.tender.period_minutes * 60_000_000, "us")
        offsets = np.arange(self.steps_a_period) * (step / self.steps_a_period)
        return (period_starts[..., None] + offsets).reshape(*period_starts.shape[:-1], -1)

    def row(self) -> dict[str, Any]:
        """Its row of `results.setups`."""
        tender, storage, kw = self.planning.tender, self.planning.storage, self.capacity_kw
        return tender.model_dump(include=_TENDER_TERMS) | {
            "setup_key": self.key,
            "capacity_kw": kw,
            "step_hours": tender.period_minutes / 60 / self.steps_a_period,
            "price_eur_per_mwh": self.planning.price_eur_per_mwh,
            "hinges": [
                hinge._asdict() | {"side": side}
                for side, hinges in ((-1, tender.hinges), (1, tender.over_hinges))
                for hinge in hinges
            ],
            "battery_kwh": self.planning.plant.battery_ratio * kw,
            "battery_kw": storage.power * kw,
            "soc_min_kwh": storage.soc_min * kw,
            "soc_max_kwh": storage.soc_max * kw,
            "soc_midnight_kwh": storage.soc_midnight * kw,
            "charge_efficiency": storage.charge_efficiency,
            "discharge_efficiency": storage.discharge_efficiency,
        }


def code_version() -> int:
    """Changes with the code that solves a day, so that an upgrade never reuses an older answer."""
    steps = (f"simulation/{name}.py" for name in ("setups", "jobs", "days", "revised_plans"))
    settings = (f"settings/{name}.py" for name in ("tender", "supply", "windows", "plant"))
    return code_fingerprint("dispatch/**/*.py", *steps, *settings)
