"""Sensitivity: the recommended bid with one setting changed at a time."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from capfirm.core.errors import InputError
from capfirm.core.progress import say
from capfirm.preparation.preflight import smallest_allowed, smallest_ratios
from capfirm.settings.base import suggestion
from capfirm.settings.dispatch import Battery
from capfirm.settings.economics import Economics, Finance
from capfirm.settings.load import describe_mistakes
from capfirm.settings.study import Study, euro_setting
from capfirm.settings.tender import Tender
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.bids import bids_under
from capfirm.sizing.cycles import count_cycles
from capfirm.sizing.valuation import finance_cases
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run

MAX_VARIATIONS = 200

# Every key that leaves the days and their forecasts as they are.
VARIABLE = {
    *(f"tender.{key}" for key in Tender.model_fields),
    *(f"battery.{key}" for key in Battery.model_fields),
    *(f"economics.{key}" for key in Economics.model_fields),
    *(f"finance.{key}" for key in Finance.model_fields),
    "site.pv_oversizing",
    "dispatch.cvar_weight",
    "dispatch.cvar_level",
    "bid.target_irr",
} - {
    "tender.period_minutes",
    "tender.nomination_deadline",
    "tender.revision_times",
    "economics.annualisation",
    "economics.placeholders",
}

# The usual variations, as multiples of the study's own value.
_FACTORS = {
    "tender.deadband": (0.5, 1.5),
    "tender.penalty_factor": (0.5, 2),
    "tender.ramp": (0.5, 1.5),
    "tender.peak_ramp": (0.5, 1.5),
    "tender.peak_bonus_eur_per_mwh": (0.75, 1.25),
    "economics.pv_capex_eur_per_kw": (0.8, 1.2),
    "economics.battery_capex_eur_per_kwh": (0.8, 1.2),
    "economics.battery_capex_eur_per_kw": (0.8, 1.2),
    "economics.grid_capex_eur_per_kw": (0.8, 1.2),
    "economics.fixed_capex_eur": (0.8, 1.2),
    "economics.fixed_opex_eur": (0.8, 1.2),
    "battery.cycle_life": (0.75, 2),
}
# Those of rates and shares, as steps down and up.
_HURDLE_STEP = 0.02
_AVAILABILITY_STEP = 0.01
_DEBT_STEPS = {"finance.interest_rate": 0.01, "finance.debt_share": 0.1}
_TAX_STEP = 0.05


@dataclass(frozen=True)
class Variation:
    setting: str
    base_value: str
    value: str
    study: Study

    @property
    def name(self) -> str:
        return f"{self.setting} = {self.value}"


def variations_of(
    study: Study, vary: Mapping[str, Sequence[Any]] | None, resize: bool
) -> list[Variation]:
    """Those asked for, or else the usual ones that suit the study. Raises `InputError`."""
    if resize and not study.searches:
        raise InputError(f"{study.path}: resizing needs the search. Set bid.search = true.")
    asked = _usual(study) if vary is None else vary
    for setting, values in asked.items():
        if euro_setting(str(setting)) not in VARIABLE:
            raise InputError(
                f"{setting!r} cannot be varied.{suggestion(str(setting), VARIABLE)} Give a key of "
                "[tender], [battery], [economics] or [finance] that leaves the forecasts as they "
                "are."
            )
        if setting.startswith("finance.") and not study.finance:
            raise InputError(f"{study.path}: {setting} cannot be varied without [finance]. Add it.")
        if setting == "bid.target_irr" and study.bid.size_by != "npv" and not study.finance:
            raise InputError(
                f"{study.path}: bid.target_irr can be varied only in a bid by the cash flow. "
                "Give the study a bid.target_irr of its own."
            )
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"{setting}: give a list of values, such as [0.03, 0.07].")
    if not 0 < sum(map(len, asked.values())) <= MAX_VARIATIONS:
        raise InputError(f"Give between 1 and {MAX_VARIATIONS} values to vary.")

    found = {}
    for setting, values in asked.items():
        for value in values:
            try:
                variation = _variation(study, setting, value, resize)
            except InputError:
                if vary is None:
                    continue
                raise
            if vary is not None or variation.value != variation.base_value:
                found[variation.name] = variation
    return list(found.values())


def vary_bid(simulator: Simulator, variations: Sequence[Variation], resize: bool) -> None:
    """Fill `marts.sensitivity`. The battery and the price stay, unless asked to `resize`."""
    run = simulator.run
    [bid] = run.database.records(
        "SELECT cases.* FROM marts.bid JOIN results.cases USING (study, case_id) "
        "WHERE study = ? AND is_recommended",
        run.study.name,
    )
    for variation in variations:
        simulator.add_variant(variation.name, variation.study)
    say(f"Varying {len(variations)} value(s)")
    cases = [_case_under(variation, Case.of_row(bid)) for variation in variations]
    rows: list[dict[str, Any]] = [
        {"setting": each.setting, "base_value": each.base_value, "value": each.value} | columns
        for each, columns in zip(variations, bids_under(simulator, cases, resize), strict=True)
    ]
    run.database.replace("results.variations", run.study.name, rows)
    count_cycles(run.database, run.study.name)
    if run.study.finance:
        ids = [row["case_id"] for row in rows]
        finance_cases(run.database, run.study.name, min(ids), max(ids))
    models.refresh(run.database, run.study.name, "results.variations")
    if not resize:
        _warn_of_steps(run)


def _warn_of_steps(run: Run) -> None:
    """The best size often lies just short of another replacement, so any new rule can tip it."""
    tipped = run.database.rows(
        """
        SELECT setting || ' = ' || value
        FROM marts.sensitivity AS varied
        JOIN marts.bid USING (study, battery_ratio)
        WHERE study = ? AND is_recommended AND is_resolved AND varied.batteries > bid.batteries
            AND size_by = 'net' AND setting LIKE 'tender.%'
        ORDER BY ALL
        """,
        run.study.name,
    )
    if tipped:
        say(
            f"Note: with {', '.join(name for (name,) in tipped)}, this battery needs a further "
            "replacement, whose cost is part of the change. Another size may avoid it: "
            "add --resize."
        )


def _usual(study: Study) -> dict[str, list[Any]]:
    usual: dict[str, list[Any]] = {
        setting: [float(f"{factor * _value(study, setting):.6g}") for factor in factors]
        for setting, factors in _FACTORS.items()
        if study.tender.peak_windows or "peak" not in setting
    }
    # A bid for a target IRR does not depend on the discount rate.
    if study.finance:
        steps = {"finance.equity_irr": _HURDLE_STEP, "finance.tax_rate": _TAX_STEP}
        steps |= _DEBT_STEPS if study.finance.debt_share > 0 else {}
    elif study.bid.target_irr is not None:
        steps = {"bid.target_irr": _HURDLE_STEP}
    else:
        steps = {"economics.discount_rate": _HURDLE_STEP}
    if study.economics.availability < 1:
        steps["economics.availability"] = _AVAILABILITY_STEP
    for setting, step in steps.items():
        usual[setting] = [round(_value(study, setting) + sign * step, 6) for sign in (-1, 1)]
    return usual | {"tender.peak_windows": [[]]}


def _variation(study: Study, setting: str, value: Any, resize: bool) -> Variation:
    asked = f"With {setting} = {_text(value)}"
    try:
        changed = study.changed({setting: value} | _following(study.tender, setting, value))
    except ValidationError as error:
        raise InputError(f"{asked}: {describe_mistakes(error)}") from None
    for duration_h in (changed.battery.duration_h, *(changed.bid.durations_h or ())):
        if smallest_allowed(changed, duration_h) == math.inf:
            raise InputError(f"{asked}, no battery can meet the tender. Leave that value out.")
    if resize:
        try:
            smallest_ratios(changed)
        except InputError as error:
            raise InputError(f"{asked}: {error}") from None
    before, after = (_text(_value(each, setting)) for each in (study, changed))
    return Variation(setting, before, after, changed)


def _following(tender: Tender, setting: str, value: Any) -> dict[str, Any]:
    """A charge that starts at the band's edge moves with it, or the band would change nothing."""
    charges = tender.model_dump(include={"deviation_charges", "over_delivery_charges"})
    return {
        f"tender.{key}": [tiers[0] | {"beyond": value}, *tiers[1:]]
        for key, tiers in charges.items()
        if setting == "tender.deadband" and tiers and tiers[0]["beyond"] == tender.deadband
    }


def _case_under(variation: Variation, bid: Case) -> Case:
    """The bid's case, with a larger battery if the changed rules need one."""
    study, plant = variation.study, bid.plant
    size = variation.setting.replace("soc_min", "soc_initial").partition(".")[2]
    if hasattr(plant, size):
        plant = replace(plant, **{size: getattr(study.plant(0), size)})
    ratio = max(plant.battery_ratio, smallest_allowed(study, plant.duration_h, plant.battery_ratio))
    return replace(bid, plant=replace(plant, battery_ratio=ratio), variant=variation.name)


def _value(study: Study, setting: str) -> Any:
    """In the currency that `setting` names."""
    section, key = euro_setting(setting).split(".")
    value = getattr(study, section).model_dump(mode="json")[key]
    return value if setting == euro_setting(setting) else study.currency.of(value)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
