"""The settings that move a bid, and how far each of them is varied.

Every run values its bid again with each driver's error, at the same dispatch. `capfirm sensitivity`
tries the usual values of each setting, and solves the days again where they need it.
"""

from collections import defaultdict
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic import ValidationError

from capfirm.settings.economics import Finance
from capfirm.settings.study import Study
from capfirm.simulation.assumptions import assumptions_of
from capfirm.warehouse.database import Database


class Change(NamedTuple):
    amount: float
    is_relative: bool = True  # the amount is a share of the value, and otherwise it is added

    def applied(self, value: float) -> float:
        return value + self.amount * (value if self.is_relative else 1)


class Varied(NamedTuple):
    usual: tuple[Change, ...]
    driver: str | None = None  # the settings of one driver change together
    error: Change = Change(0.1)  # a plausible error against the bidder


def _shares(*amounts: float) -> tuple[Change, ...]:
    return tuple(Change(amount) for amount in amounts)


def _steps(amount: float) -> tuple[Change, ...]:
    return Change(-amount, is_relative=False), Change(amount, is_relative=False)


_COSTS = _shares(-0.2, 0.2)
_POINT = Change(0.01, is_relative=False)
_VARIED = {
    "tender.deadband": Varied(_shares(-0.5, 0.5)),
    "tender.penalty_factor": Varied(_shares(-0.5, 1)),
    "tender.ramp": Varied(_shares(-0.5, 0.5)),
    "tender.peak_ramp": Varied(_shares(-0.5, 0.5)),
    "tender.peak_bonus_eur_per_mwh": Varied(_shares(-0.25, 0.25)),
    "economics.pv_capex_eur_per_kw": Varied(_COSTS, "pv_capex"),
    "economics.wind_capex_eur_per_kw": Varied(_COSTS, "wind_capex"),
    "economics.battery_capex_eur_per_kwh": Varied(_COSTS, "battery_capex"),
    "economics.battery_capex_eur_per_kw": Varied(_COSTS, "battery_capex"),
    "economics.grid_capex_eur_per_kw": Varied(_COSTS, "other_capex"),
    "economics.fixed_capex_eur": Varied(_COSTS, "other_capex"),
    "economics.pv_opex_share": Varied((), "opex"),
    "economics.wind_opex_share": Varied((), "opex"),
    "economics.battery_opex_share": Varied((), "opex"),
    "economics.fixed_opex_eur": Varied(_COSTS, "opex"),
    "battery.cycle_life": Varied(_shares(-0.25, 1), "cycle_life", Change(-0.2)),
    "finance.equity_irr": Varied(_steps(0.02), "equity_irr", _POINT),
    "finance.tax_rate": Varied(_steps(0.05), "tax_rate", Change(0.05, is_relative=False)),
    "finance.interest_rate": Varied(_steps(0.01), "interest_rate", _POINT),
    "finance.debt_share": Varied(_steps(0.1), "debt_share", Change(-0.1, is_relative=False)),
    "finance.construction_months": Varied(_shares(-0.5, 0.5), "construction", Change(0.5)),
    "finance.depreciation_rate": Varied(_shares(-0.5, 0.5)),
    "bid.target_irr": Varied(_steps(0.02), "target_irr", _POINT),
    "economics.discount_rate": Varied(_steps(0.02), "discount_rate", _POINT),
    "economics.availability": Varied(_steps(0.01), "yield", Change(-0.05)),
    "market.capture": Varied(_shares(-1, -0.5, 0.5)),
    "market.indexation": Varied(_steps(0.02)),
    "tender.purchase_max": Varied(_shares(-1)),
}
# Under a supply contract a day out of service is short in full, so it cannot stand for a low yield.
_OUTAGES = Varied(_steps(0.01), "availability", Change(-0.01, is_relative=False))
# The prices of `marts.bid_prices`, in per cent of the bid. A reverse auction moves down.
_PRICE_CHANGES = (-15, -10, -5, -2.5, 2.5, 5, 10)
_MARKET_ERROR = -0.2  # of what the surplus earns


def usual_values(study: Study) -> dict[str, list[Any]]:
    """What `capfirm sensitivity` tries when it is given no values."""
    usual: dict[str, list[Any]] = {
        setting: [float(f"{change.applied(_value(study, setting)):.6g}") for change in varied.usual]
        for setting, varied in _varied(study).items()
        if varied.usual
    }
    if study.economics.availability == 1:
        del usual["economics.availability"]
    if study.battery.augmentation and _may_have_battery(study):
        usual["battery.augmentation"] = [False]
    if study.finance and study.finance.debt_sizing == "cover":
        usual["finance.debt_sizing"] = ["share"]
    return usual | {"tender.peak_windows": [[]]}


def store_what_ifs(database: Database, study: Study) -> None:
    """Fill `results.what_ifs`: the changes under which the SQL values each bid again."""
    changes = defaultdict(dict, _bridge_changes(study.finance) if study.finance else {})
    columns: dict[str, dict[str, Any]] = defaultdict(dict)
    for setting, (_, driver, error) in _varied(study).items():
        value = _value(study, setting)
        if driver and error.applied(value) != value:
            changes[driver][setting] = error.applied(value)
            columns[driver] = {"change": error.amount, "is_relative": error.is_relative}

    what_ifs: list[dict[str, Any]] = [
        {"valuation": f"price {percent:+.1f} %", "price_factor": 1 + percent / 100}
        for percent in _PRICE_CHANGES
    ]
    if study.economics.annualisation == "days":
        what_ifs.append({"valuation": "seasons"})
    if study.market:
        market = {"market_factor": 1 + _MARKET_ERROR, "change": _MARKET_ERROR, "is_relative": True}
        what_ifs += [
            {"valuation": "no_market", "market_factor": 0},
            {"valuation": "market"} | market,
        ]
    if study.tender.supply and (spread := study.economics.yield_uncertainty):
        low_yield = {"yield_factor": 1 - spread, "change": -spread, "is_relative": True}
        what_ifs.append({"valuation": "yield"} | low_yield)
    variants = []
    for name, settings in changes.items():
        try:
            variants.append(assumptions_of(study.changed(settings)) | {"variant": name})
        except ValidationError:  # the error would take a setting out of its range
            continue
        what_ifs.append({"valuation": name, "variant": name} | columns[name])
    database.replace("results.what_ifs", study.name, what_ifs)
    database.append("results.assumptions", variants, study=study.name)


def _bridge_changes(finance: Finance) -> dict[str, dict[str, Any]]:
    """The what-ifs of `marts.bridge`. Each removes one more rule, from its last step backwards."""
    rules: list[tuple[str, dict[str, Any], object]] = [
        ("debt_sizing", {"finance.debt_sizing": "share"}, finance.debt_sizing == "cover"),
        ("declining_balance", {"finance.depreciation_rate": None}, finance.depreciation_rate),
        ("tax", {"finance.tax_rate": 0}, True),
        ("construction_interest", {"finance.construction_months": 0}, finance.construction_months),
    ]
    changes, so_far = {}, dict[str, Any]()
    for step, change, is_used in rules:
        if is_used:
            changes[f"no_{step}"] = so_far = so_far | change
    return changes


def _value(study: Study, setting: str) -> float:
    return float(attrgetter(setting)(study))


def _may_have_battery(study: Study) -> bool:
    return study.searches or any(study.grid.battery_ratios)


def _varied(study: Study) -> dict[str, Varied]:
    """The settings that can change this study's bid."""
    tender, finance, target_irr = study.tender, study.finance, study.bid.target_irr
    # A ramp of 1 is no limit. Half of it would add a rule that a supply contract does not have.
    has_ramps = tender.ramp < 1 or tender.peak_ramp < 1 or not tender.supply
    applies = {
        "tender.ramp": has_ramps,
        "tender.peak_ramp": has_ramps and tender.peak_windows,
        "tender.peak_bonus_eur_per_mwh": tender.peak_windows,
        "economics.pv_capex_eur_per_kw": study.pv,
        "economics.wind_capex_eur_per_kw": study.wind,
        "economics.wind_opex_share": study.wind,
        "economics.battery_capex_eur_per_kwh": _may_have_battery(study),
        "economics.battery_capex_eur_per_kw": _may_have_battery(study),
        "battery.cycle_life": _may_have_battery(study),
        "finance.construction_months": finance and finance.construction_months,
        "finance.depreciation_rate": finance and finance.depreciation_rate,
        "finance.equity_irr": finance,
        "finance.tax_rate": finance,
        "finance.interest_rate": finance and finance.debt_share > 0,
        "finance.debt_share": finance and finance.debt_share > 0,
        "bid.target_irr": not finance and target_irr is not None,
        "economics.discount_rate": not finance and target_irr is None,
        "market.capture": study.market and tender.supply,
        "market.indexation": study.market,
    }
    table = _VARIED | ({"economics.availability": _OUTAGES} if tender.supply else {})
    return {setting: varied for setting, varied in table.items() if applies.get(setting, True)}
