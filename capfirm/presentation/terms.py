"""The study's main settings under their plain names, with units."""

import json
from typing import Any

from capfirm.presentation.money import Money
from capfirm.presentation.words import MONTHS, as_written, figure
from capfirm.settings.study import euro_setting

# A setting's plain name and its unit. Under "%" the study file holds a share.
SETTINGS = {
    "site.capacity_kw": ("Rating (contracted power)", "kW"),
    "site.pv_oversizing": ("PV built per kW of rating", "kW"),
    "site.wind_oversizing": ("Wind built per kW of rating", "kW"),
    "site.timezone": ("Time zone", ""),
    "bid.target_irr": ("Target rate of return", "%"),
    "tender.preset": ("Tender rules", ""),
    "tender.peak_windows": ("Peak hours", ""),
    "tender.peak_bonus_eur_per_mwh": ("Peak bonus", "€/MWh"),
    "tender.peak_obligation": ("Output owed at peak", "% of rating"),
    "tender.peak_shortfall_multiple": ("Charge for missing it", "× the price"),
    "tender.peak_choice": ("The buyer picks the peak from", ""),
    "tender.purchase_max": ("Most that may be bought", "% of what is due"),
    "tender.yearly_min": ("Least supply in a year", "% of rating"),
    "tender.yearly_max": ("Most supply that is paid in full", "% of rating"),
    "market.capture": ("Share of the market price earned", "%"),
    "market.indexation": ("Yearly rise of market prices", "%"),
    "tender.deadband": ("Tolerance band", "% of rating"),
    "tender.deviation_charges": ("Deviation charges", ""),
    "tender.over_delivery_charges": ("Charges for delivering more", ""),
    "tender.capacity_weight": ("Weight of the rating in the bands", "%"),
    "tender.penalty_factor": ("Penalty scale", "×"),
    "tender.ramp": ("Off-peak ramp limit", "% of rating"),
    "tender.peak_ramp": ("Peak ramp limit", "% of rating"),
    "tender.peak_production_min": ("Least output at peak", "% of rating"),
    "tender.revision_times": ("Revisions of the promise", ""),
    "tender.revision_lead_minutes": ("Notice for a revision", "minutes"),
    "tender.min_storage_kwh_per_kw": ("Least battery energy", "kWh per kW"),
    "tender.min_storage_kw_per_kw": ("Least battery power", "% of rating"),
    "battery.duration_h": ("Battery duration", "h"),
    "battery.soc_initial": ("Charge at midnight", "%"),
    "battery.charge_efficiency": ("Charging efficiency", "%"),
    "battery.discharge_efficiency": ("Discharging efficiency", "%"),
    "battery.cycle_life": ("Battery life", "cycles"),
    "battery.calendar_life_years": ("Battery life at most", "years"),
    "battery.augmentation": ("Cells are added as the battery fades", ""),
    "economics.pv_capex_eur_per_kw": ("Cost of the solar plant", "€/kW"),
    "economics.wind_capex_eur_per_kw": ("Cost of the wind farm", "€/kW"),
    "economics.battery_capex_eur_per_kwh": ("Cost of the battery", "€/kWh"),
    "economics.battery_capex_eur_per_kw": ("Cost of power conversion", "€/kW"),
    "economics.grid_capex_eur_per_kw": ("Cost of the grid connection", "€/kW"),
    "economics.fixed_capex_eur": ("Land and development", "€"),
    "economics.pv_opex_share": ("Yearly upkeep of the solar plant", "% of its cost"),
    "economics.wind_opex_share": ("Yearly upkeep of the wind farm", "% of its cost"),
    "economics.battery_opex_share": ("Yearly upkeep of the battery", "% of its cost"),
    "economics.fixed_opex_eur": ("Other yearly costs", "€"),
    "economics.pv_degradation": ("Yearly loss of PV output", "%"),
    "economics.wind_degradation": ("Yearly loss of wind output", "%"),
    "economics.availability": ("Availability", "%"),
    "economics.yield_uncertainty": ("Uncertainty of the long-term yield", "%"),
    "economics.discount_rate": ("Discount rate", "%"),
    "economics.lifetime_years": ("Length of the project", "years"),
    "finance.equity_irr": ("Target equity IRR", "%"),
    "finance.debt_share": ("Most that is lent", "% of the investment"),
    "finance.interest_rate": ("Interest rate", "%"),
    "finance.debt_years": ("Term of the debt", "years"),
    "finance.repayment": ("Repayment", ""),
    "finance.debt_sizing": ("The loan is sized by", ""),
    "finance.construction_months": ("Time of construction", "months"),
    "finance.min_dscr": ("Least DSCR", "×"),
    "finance.tax_rate": ("Tax rate", "%"),
    "finance.depreciation_years": ("Depreciation", "years"),
    "finance.depreciation_rate": ("Declining-balance depreciation", "% a year"),
    "finance.tax_losses": ("Tax losses", ""),
}


def name(key: str, money: Money) -> str:
    return SETTINGS.get(euro_setting(key), (money.key(key), ""))[0]


def value(key: str, held: Any, money: Money, short: bool = False) -> str:
    """What the study holds, with its unit. A `short` one leaves out what a percentage is of."""
    if key.endswith("_charges") and held:
        return "; ".join(_tier(tier, money) for tier in held)
    if key == "tender.revision_times":
        held = [clock[:5] for clock in held]
    unit, held = SETTINGS.get(euro_setting(key), ("", ""))[1], money.setting(key, held)[1]
    if isinstance(held, bool):
        return "yes" if held else "no"
    if not isinstance(held, int | float) or not unit:
        return as_written(held)
    if unit.startswith("%"):
        held, unit = 100 * held, "%" if short else unit
    return f"{held:,.10g} {unit.replace('€', money.symbol)}"


def supply_entry(entry: dict[str, Any]) -> list[str]:
    """An entry of `tender.supply`: when it applies, what is due and taken, and its charge."""
    when = "Peak hours" if entry["hours"] == "peak" else ", ".join(entry["hours"])
    if len(entry["months"]) < len(MONTHS):
        when += f" in {', '.join(MONTHS[month - 1] for month in entry['months'])}"
    shares = []
    for profile in (entry["due"], entry["offtake"]):
        values = profile if isinstance(profile, list) else [profile]
        shares.append(" to ".join(figure(100 * end) for end in sorted({min(values), max(values)})))
    charge = f"{entry['shortfall_multiple']:g} × the price"
    return [when, *(f"{share} %" for share in shares), charge, f"{100 * entry['allowance']:g} %"]


def parsed(text: str) -> Any:
    """A value as `marts.sensitivity` holds it."""
    try:
        return json.loads(text)
    except (TypeError, ValueError):
        return text


def _tier(tier: dict[str, float], money: Money) -> str:
    rates = [f"{figure(tier['price_multiple'])} × the price"] if tier.get("price_multiple") else []
    rates += [money.price(tier["eur_per_mwh"])] if tier.get("eur_per_mwh") else []
    return f"{' + '.join(rates) or 'nothing'} beyond {figure(100 * tier['beyond'])} %"
