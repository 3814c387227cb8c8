"""Has the SQL finance cases, and gives it the what-ifs under which a bid is valued again."""

from typing import Any, NamedTuple

from capfirm.settings.study import Study
from capfirm.simulation.assumptions import assumptions_of
from capfirm.warehouse import models
from capfirm.warehouse.database import Database


class Driver(NamedTuple):
    """A plausible error in some of the assumptions, against the bidder."""

    keys: tuple[str, ...]
    change: float
    is_relative: bool = True

    def applied(self, base: dict[str, Any]) -> dict[str, float]:
        return {
            key: base[key] * (1 + self.change) if self.is_relative else base[key] + self.change
            for key in self.keys
        }


_DRIVERS = {
    "pv_capex": Driver(("pv_capex_eur_per_kw",), 0.1),
    "battery_capex": Driver(("battery_capex_eur_per_kwh", "battery_capex_eur_per_kw"), 0.1),
    "other_capex": Driver(("grid_capex_eur_per_kw", "fixed_capex_eur"), 0.1),
    "opex": Driver(("pv_opex_share", "battery_opex_share", "fixed_opex_eur"), 0.1),
    "yield": Driver(("availability",), -0.05),
    "cycle_life": Driver(("cycle_life",), -0.2),
}


def finance_cases(database: Database, study: str, first: int, last: int) -> None:
    """Give the cases `first` to `last` that have `[finance]` their rows of `margins`."""
    models.refresh_rows(
        database,
        "intermediate.financings",
        "study = $1 AND valuation = 'simulated' AND case_id BETWEEN $2 AND $3",
        *(study, first, last),
    )


def store_what_ifs(database: Database, study: Study) -> None:
    """Fill `results.what_ifs`, for the seasons' bias, the bridge and the drivers of the bid."""
    base = assumptions_of(study)
    what_ifs: list[dict[str, Any]] = []
    variants = []

    def add(name: str, changes: dict[str, float], **columns: Any) -> None:
        variant = name if changes else None
        what_ifs.append({"valuation": name, "variant": variant} | columns)
        if changes:
            variants.append(base | changes | {"variant": variant})

    if study.economics.annualisation == "days":
        add("seasons", {})
    if study.finance:
        add("no_tax", {"tax_rate": 0.0})
    for name, driver in _drivers_of(study).items():
        changes = driver.applied(base)
        if any(value != base[key] for key, value in changes.items()):
            add(name, changes, change=driver.change, is_relative=driver.is_relative)
    database.replace("results.what_ifs", study.name, what_ifs)
    database.append("results.assumptions", variants, study=study.name)


def _drivers_of(study: Study) -> dict[str, Driver]:
    if finance := study.finance:
        steps = {"equity_irr": 0.01, "tax_rate": min(0.05, (1 - finance.tax_rate) / 2)}
        if finance.debt_share > 0:
            steps |= {"interest_rate": 0.01, "debt_share": -min(0.1, finance.debt_share)}
    else:
        steps = {"discount_rate" if study.bid.target_irr is None else "target_irr": 0.01}
    return _DRIVERS | {key: Driver((key,), step, is_relative=False) for key, step in steps.items()}
