"""The terms under which a day is nominated and settled, and how they are stored and hashed."""

from dataclasses import asdict
from typing import Any, get_args

from pydantic import RootModel, model_validator

from capfirm.settings.base import Section
from capfirm.settings.currency import Currency
from capfirm.settings.dispatch import Battery, Controller, Planner
from capfirm.settings.inputs import Market, Pv, Wind
from capfirm.settings.plant import Generator, Plant
from capfirm.settings.study import Study
from capfirm.settings.tender import WITHOUT_PRESET, Tender
from capfirm.simulation.setups import Case, Setup

LABELS: dict[Generator, str] = {"pv": Pv.LABEL, "wind": Wind.LABEL}

# The keys that the hash of an invoice always covers, in the order in which format 2 hashed them.
# Never add to these: any other key is hashed only where it differs from its default.
_TENDER_KEYS = """preset period_minutes peak_windows peak_bonus_eur_per_mwh deadband ramp peak_ramp
    engagement_min peak_engagement_min engagement_max production_min peak_production_min
    production_max penalty_factor deviation_charges over_delivery breach_price_multiple
    min_storage_kwh_per_kw nomination_deadline over_delivery_charges capacity_weight peak_obligation
    peak_shortfall_multiple min_storage_kw_per_kw revision_times revision_lead_minutes"""
_BATTERY_KEYS = """charge_efficiency discharge_efficiency duration_h cycle_life depth_exponent
    calendar_life_years end_of_life_capacity soc_min soc_max soc_initial"""
_TERMS_KEYS = """timezone capacity_kw pv_oversizing tender battery battery_ratio price_eur_per_mwh
    wear_cost_eur_per_mwh planner controller"""


class Terms(Section):
    """The contract and the plant, stored with a nomination so that it is settled as it was made."""

    timezone: str
    capacity_kw: float
    plant: Plant
    tender: Tender
    battery: Battery  # The plant's duration and midnight charge replace the battery's.
    price_eur_per_mwh: float
    wear_cost_eur_per_mwh: float
    planner: Planner
    controller: Controller
    market_capture: float = 0.0  # the share of the market price that a surplus earns

    @property
    def generators(self) -> tuple[Generator, ...]:
        """The generators that were built. A generator of size 0 needs no readings."""
        return tuple(name for name in get_args(Generator) if self.plant.size_of(name))

    @property
    def allowances(self) -> list[float]:
        """The monthly allowance of each supply entry, in their order."""
        return [entry.allowance for entry in self.tender.supply_entries]

    @model_validator(mode="before")
    @classmethod
    def _as_stored(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Read the separate sizes of formats 1 and 2, and take no key from today's preset."""
        keys = dict(given)
        keys["tender"] = Tender.model_validate(given["tender"], context=WITHOUT_PRESET)
        if "plant" not in keys:
            ratio, pv = keys.pop("battery_ratio"), keys.pop("pv_oversizing")
            battery = keys["battery"]
            soc = battery["soc_min"] if battery["soc_initial"] is None else battery["soc_initial"]
            keys["plant"] = Plant(ratio, battery["duration_h"], pv, 0.0, soc)
        return keys

    def for_hashing(self) -> RootModel[object]:
        """The terms in a form whose hash does not change when the settings gain a key."""
        sizes = {name: float(size) for name, size in asdict(self.plant).items()}
        battery = _values(self.battery, _BATTERY_KEYS) | {"duration_h": sizes["duration_h"]}
        if self.battery.soc_initial is not None:
            battery["soc_initial"] = sizes["soc_initial"]
        tender = _values(self.tender, _TENDER_KEYS)
        values = dict(self) | sizes | {"tender": tender, "battery": battery}
        later_keys = [key for key in ("wind_oversizing", "market_capture") if values[key]]
        return RootModel({key: values[key] for key in [*_TERMS_KEYS.split(), *later_keys]})

    def described(self, origin: str, currency: Currency) -> str:
        """The plant and the price in one line. `origin` says where they came from."""
        plant, text = self.plant, "No battery"
        if plant.battery_ratio:
            battery = [self._sized(plant.battery_ratio, "kWh")]
            if plant.duration_h != 1:
                battery.append(f"{plant.duration_h:g} h")
            if plant.soc_initial != self.battery.soc_min:
                battery.append(f"{100 * plant.soc_initial:.3g} % full at midnight")
            text = f"Battery ratio {plant.battery_ratio:g} ({', '.join(battery)})"
        if plant.wind_oversizing:
            built = (
                f"{self._sized(plant.size_of(name), 'kW')} of {LABELS[name]}"
                for name in self.generators
            )
            text += f", with {' and '.join(built)},"
        elif plant.pv_oversizing != 1:
            text += f", with the PV readings scaled by {plant.pv_oversizing:g} for oversizing,"
        return f"{text} at {currency.of(self.price_eur_per_mwh):,g} {currency.sign}/MWh: {origin}"

    def _sized(self, per_kw: float, unit: str) -> str:
        return f"{round(per_kw * self.capacity_kw, 2):,.12g} {unit}"

    def setup(self, study: Study) -> Setup:
        """These terms, with the solver and the aversion to risk of `study`."""
        market = Market.model_construct(capture=self.market_capture)
        study = study.model_copy(
            update={"tender": self.tender, "battery": self.battery, "market": market}
        )
        prices = self.price_eur_per_mwh, self.wear_cost_eur_per_mwh
        return Setup.of(study, Case(self.planner, self.controller, self.plant, *prices))


def _values(section: Section, always: str) -> dict[str, object]:
    """The section's keys that are named in `always`, then any other that is not at its default."""
    changed = section.model_dump(exclude_defaults=True)
    whole = section.model_dump(mode="json")
    return {key: whole[key] for key in [*always.split(), *changed]}
