"""Sensitivity: the recommended bid with one setting changed at a time."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from capfirm.core.errors import InputError
from capfirm.core.progress import say
from capfirm.preparation.preflight import refuse_empty_search, smallest_allowed
from capfirm.settings.base import suggestion
from capfirm.settings.dispatch import Battery
from capfirm.settings.economics import Economics, Finance
from capfirm.settings.load import describe_mistakes
from capfirm.settings.study import Study, euro_setting
from capfirm.settings.tender import Tender
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.bids import bids_under, recommended_case
from capfirm.sizing.cycles import count_cycles
from capfirm.sizing.drivers import usual_values
from capfirm.sizing.valuation import margins_of
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run

MAX_VARIATIONS = 200

# Every key that leaves the days and their forecasts as they are.
VARIABLE = {
    *(f"tender.{key}" for key in Tender.model_fields),
    *(f"battery.{key}" for key in Battery.model_fields),
    *(f"economics.{key}" for key in Economics.model_fields),
    *(f"finance.{key}" for key in Finance.model_fields),
    "market.capture",
    "market.indexation",
    "site.pv_oversizing",
    "site.wind_oversizing",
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
    """The variations in `vary`, or else the usual ones for the study. Raises `InputError`."""
    if resize and not study.searches:
        raise InputError(f"{study.path}: resizing needs the search. Set bid.search = true.")
    asked = usual_values(study) if vary is None else vary
    for setting, values in asked.items():
        if euro_setting(str(setting)) not in VARIABLE:
            raise InputError(
                f"{setting!r} cannot be varied.{suggestion(str(setting), VARIABLE)} Give a key of "
                "[tender], [battery], [economics] or [finance] that leaves the forecasts as they "
                "are, or market.capture."
            )
        section = setting.partition(".")[0]
        if getattr(study, section) is None:
            raise InputError(
                f"{study.path}: {setting} cannot be varied without [{section}]. Add it."
            )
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
    """Fill `marts.sensitivity`. The plant and the price stay, unless asked to `resize`."""
    run = simulator.run
    bid = recommended_case(run)
    for variation in variations:
        simulator.add_variant(variation.name, variation.study)
    say(f"Varying {len(variations)} value(s)")
    cases = [_case_under(variation, bid) for variation in variations]
    rows: list[dict[str, Any]] = [
        {"setting": each.setting, "base_value": each.base_value, "value": each.value} | columns
        for each, columns in zip(variations, bids_under(simulator, cases, resize), strict=True)
    ]
    run.database.replace("results.variations", run.study.name, rows)
    count_cycles(run.database, run.study.name)
    margins_of(run.database, run.study.name, [row["case_id"] for row in rows], with_npv=True)
    models.refresh(run.database, run.study.name, "results.variations")
    if not resize:
        _warn_of_steps(run)


def _warn_of_steps(run: Run) -> None:
    """Note the changed rules under which the battery needs one more replacement.

    The best size often just avoids a replacement, so a small change can add its whole cost.
    """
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
            refuse_empty_search(changed)
        except InputError as error:
            raise InputError(f"{asked}: {error}") from None
    before, after = (_text(_value(each, setting)) for each in (study, changed))
    return Variation(setting, before, after, changed)


def _following(tender: Tender, setting: str, value: Any) -> dict[str, Any]:
    """The charges that start at the deadband's edge, moved to the new edge `value`."""
    charges = tender.model_dump(include={"deviation_charges", "over_delivery_charges"})
    return {
        f"tender.{key}": [tiers[0] | {"beyond": value}, *tiers[1:]]
        for key, tiers in charges.items()
        if setting == "tender.deadband" and tiers and tiers[0]["beyond"] == tender.deadband
    }


def _case_under(variation: Variation, bid: Case) -> Case:
    """The bid's case, with a larger battery if the changed rules need one."""
    study, plant = variation.study, bid.plant
    key, battery = variation.setting.partition(".")[2], study.battery
    if key in ("duration_h", "pv_oversizing", "wind_oversizing"):
        plant = replace(plant, **{key: getattr(study.plant(0), key)})
    # A searched charge at midnight stays, as far as the changed limits allow.
    charge = plant.soc_initial if battery.soc_initial == "auto" else battery.soc_midnight
    plant = replace(plant, soc_initial=min(max(charge, battery.soc_min), battery.soc_max))
    ratio = max(plant.battery_ratio, smallest_allowed(study, plant.duration_h, plant.battery_ratio))
    return replace(bid, plant=replace(plant, battery_ratio=ratio), variant=variation.name)


def _value(study: Study, setting: str) -> Any:
    """The study's value of `setting`. Money is in the currency that the key names."""
    section, key = euro_setting(setting).split(".")
    value = getattr(study, section).model_dump(mode="json")[key]
    return value if setting == euro_setting(setting) else study.currency.of(value)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
