"""A whole study, and the rules that span its sections."""

from functools import cache
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from capfirm.core.history import Generator
from capfirm.settings.base import Section, mistake
from capfirm.settings.bid import Bid
from capfirm.settings.currency import Currency, Exchange, in_any_currency
from capfirm.settings.dispatch import Battery, Dispatch, Grid
from capfirm.settings.economics import Economics, Finance
from capfirm.settings.forecast import Forecast
from capfirm.settings.inputs import Generating, Market, Pv, Source, Weather, Wind
from capfirm.settings.operation import Operation
from capfirm.settings.plant import Plant
from capfirm.settings.presets import PRESETS, preset_rules
from capfirm.settings.site import Period, Site
from capfirm.settings.tender import Tender

MAX_CASES = 10_000


class Study(Section):
    name: str = Field(max_length=200)
    """What the study is called in the warehouse. A run replaces the results of the same name."""
    site: Site
    pv: Pv | None = None
    wind: Wind | None = None
    weather: Weather | None = None
    market: Market | None = None
    period: Period = Period()
    tender: Tender = Tender.model_validate({})
    battery: Battery = Battery()
    economics: Economics = Economics()
    forecast: Forecast = Forecast()
    dispatch: Dispatch = Dispatch()
    grid: Grid = Grid()
    bid: Bid = Bid()
    operation: Operation = Operation()
    finance: Finance | None = None
    currency: Currency = Currency()

    _path: Path = PrivateAttr(Path("study.toml"))

    @model_validator(mode="wrap")
    @classmethod
    def _in_euros(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        exchange = Exchange(_currency_of(given), euro_keys())
        keys = exchange.in_euros(given)
        if isinstance(keys.get("tender"), dict):
            keys["tender"] = _with_preset(keys["tender"], exchange)
        if _only_checks_invoices(keys):
            keys.pop("pv", None)
        try:
            return validate(keys)
        except ValidationError as error:
            raise exchange.reworded(error) from None

    @field_validator("name")
    @classmethod
    def _readable(cls, name: str) -> str:
        if not name.strip() or any(ord(character) < 32 for character in name):
            raise ValueError("it is blank or holds a control character. Give one line of text.")
        return name

    @model_validator(mode="after")
    def _grid_is_within_limits(self) -> Self:
        ratios, prices = len(self.grid.battery_ratios), len(self.grid.prices_eur_per_mwh)
        cases = ratios * prices * len(self.dispatch.planners) * len(self.dispatch.controllers)
        if cases > MAX_CASES:
            raise ValueError(
                f"grid: {ratios} battery_ratios and {prices} prices_eur_per_mwh make {cases:,} "
                f"cases; the limit is {MAX_CASES:,}. Coarsen the grid or split the study."
            )
        return self

    @model_validator(mode="after")
    def _has_a_generator(self) -> Self:
        if not (self.generators or self.operation.meter):
            raise mistake(("pv",), "missing. Add [pv], [wind] or both.")
        for name in get_args(Generator) if self.generators else ():
            key = f"{name}_oversizing"
            if name not in self.generators and getattr(self.site, key) not in (0, 1):
                raise mistake(("site", key), f"there is no [{name}]. Add it, or remove this key.")
        return self

    @model_validator(mode="after")
    def _has_the_weather_it_needs(self) -> Self:
        needs = {"pv": "irradiance", "wind": "wind_speed"}
        for name, section in self.generators.items():
            if section.from_weather and self.weather is None:
                raise ValueError(f"{name}.from_weather needs a [weather] section. Add one.")
            if section.from_weather and not getattr(self.weather, needs[name]):
                raise mistake(
                    ("weather", needs[name]), f"missing. Name the column, for {name}.from_weather."
                )
        keys = [needs[name] for name in self.generators]
        if self.weather and keys and not any(getattr(self.weather, key) for key in keys):
            raise mistake(("weather", keys[0]), "missing. Name the column, or remove [weather].")
        return self

    @model_validator(mode="after")
    def _forecast_files_are_for_pv(self) -> Self:
        remedy = "Give each generator's forecast as pv.forecast or wind.forecast instead."
        if self.forecast.scenarios_path and self.wind:
            raise mistake(("forecast", "scenarios_path"), f"it holds PV alone. {remedy}")
        if self.forecast.point_path and self.wind and not self.pv:
            raise mistake(("forecast", "point_path"), f"it holds PV alone. {remedy}")
        if self.forecast.point_path and self.pv and self.pv.forecast:
            raise mistake(
                ("forecast", "point_path"), "pv.forecast is given too. Keep one of the two."
            )
        return self

    @model_validator(mode="after")
    def _purchases_have_prices(self) -> Self:
        if self.tender.purchase_max > 0 and self.market is None:
            raise mistake(
                ("tender", "purchase_max"),
                "purchases need market prices. Add [market], or set tender.purchase_max = 0.",
            )
        return self

    @model_validator(mode="after")
    def _charge_can_be_searched(self) -> Self:
        if self.battery.soc_initial == "auto" and self.bid.search is False:
            raise mistake(
                ("battery", "soc_initial"),
                '"auto" needs the search. Set bid.search = true, or give a share such as 0.5.',
            )
        return self

    @model_validator(mode="after")
    def _financing_fits(self) -> Self:
        finance, years = self.finance, self.economics.lifetime_years
        if finance and finance.debt_share > 0 and finance.debt_years > years:
            raise mistake(
                ("finance", "debt_years"),
                f"a debt of {finance.debt_years} years outlasts the project's {years}. "
                "Shorten it, or raise economics.lifetime_years.",
            )
        if finance and self.bid.target_irr is not None:
            raise mistake(
                ("bid", "target_irr"),
                "with [finance], the bid meets finance.equity_irr. Remove one of the two.",
            )
        return self

    @property
    def generators(self) -> dict[Generator, Generating]:
        """The sections of the generators that the study has; none if it only checks invoices."""
        sections: dict[Generator, Generating | None] = {"pv": self.pv, "wind": self.wind}
        return {name: section for name, section in sections.items() if section}

    @property
    def sources(self) -> dict[str, Source]:
        """The study's inputs by their keys. Weather is first, as output may be modelled from it."""
        sources: dict[str, Source | None] = {"weather": self.weather}
        for name, section in self.generators.items():
            sources |= {name: section, f"{name}.forecast": section.forecast_source}
        sources["market"] = self.market
        return {name: source for name, source in sources.items() if source}

    @property
    def searches(self) -> bool:
        """Whether the bid is searched for off the grid, which would take hours on HiGHS."""
        if self.bid.search is not None:
            return self.bid.search
        is_charge_searched = self.battery.soc_initial == "auto"
        return self.dispatch.solver == "auto" or self.bid.has_choices or is_charge_searched

    @property
    def is_by_cash_flow(self) -> bool:
        """Whether the bid rests on the cash flow of each year, and not on the paper's net."""
        return self.finance is not None or self.bid.size_by == "npv"

    def plant(self, battery_ratio: float) -> Plant:
        """The study's own plant, with a battery of this ratio."""
        battery = self.battery
        return Plant(
            battery_ratio=battery_ratio,
            duration_h=battery.duration_h,
            pv_oversizing=0.0 if self.wind and not self.pv else self.site.pv_oversizing,
            wind_oversizing=self.site.wind_oversizing if self.wind else 0.0,
            soc_initial=battery.soc_midnight,
        )

    def battery_of(self, plant: Plant) -> Battery:
        """The study's battery, with the duration and the charge at midnight of `plant`."""
        sizes = {"duration_h": plant.duration_h, "soc_initial": plant.soc_initial}
        return self.battery.model_copy(update=sizes)

    @property
    def path(self) -> Path:
        """The file this study was read from."""
        return self._path

    @property
    def folder(self) -> Path:
        """What relative paths in the study start from."""
        return self._path.parent

    def read_from(self, path: Path) -> Self:
        """The same study, as if it stood in the file `path`."""
        study = self.model_copy()
        study._path = path
        return study

    def changed(self, changes: dict[str, Any]) -> Self:
        """A validated copy with some keys replaced: `{"tender.deadband": 0.03}`.

        Money may be given in the study's currency. What is not changed keeps its worth in euros.
        """
        keys = self.model_dump(exclude_unset=True)
        if "tender.preset" in changes:
            # Only what the study itself overrides carries over to the other preset.
            plain = self.model_validate(keys | {"tender": {"preset": self.tender.preset}})
            preset, own = plain.tender.model_dump(), self.tender.model_dump().items()
            keys["tender"] = {key: value for key, value in own if value != preset[key]}
        for dotted in changes:
            section, key = euro_setting(dotted).split(".")
            keys[section] = {k: v for k, v in (keys.get(section) or {}).items() if k != key}
        for dotted, value in changes.items():
            section, key = dotted.split(".")
            keys[section][key] = value
        return self.model_validate(keys).read_from(self._path)


@cache
def euro_keys() -> frozenset[str]:
    """The keys that hold money, in any section or tier."""

    def keys_in(annotation: Any) -> set[str]:
        if isinstance(annotation, type) and issubclass(annotation, Section):
            fields = annotation.model_fields
            return set(fields).union(*(keys_in(field.annotation) for field in fields.values()))
        return set().union(*map(keys_in, get_args(annotation)))

    return frozenset(key for key in keys_in(Study) - keys_in(Currency) if "eur" in key.split("_"))


def euro_setting(dotted: str) -> str:
    """`economics.fixed_capex_eur` for `economics.fixed_capex_inr`; any other key as it is."""
    section, _, key = dotted.partition(".")
    found = in_any_currency(key, euro_keys())
    return f"{section}.{found[0]}" if found else dotted


class _WithCurrency(Section):
    currency: Currency


def _currency_of(given: dict[str, Any]) -> Currency:
    return _WithCurrency.model_validate({"currency": given.get("currency", {})}).currency


def _only_checks_invoices(keys: dict[str, Any]) -> bool:
    """With a meter at the grid connection and no PV named, there is still an invoice to check."""
    operation, pv = keys.get("operation"), keys.get("pv", {})
    has_meter = isinstance(operation, dict) and operation.get("meter") is not None
    return has_meter and isinstance(pv, dict) and not (pv.get("path") or pv.get("from_weather"))


def _with_preset(tender: dict[str, Any], exchange: Exchange) -> dict[str, Any]:
    """The tender's keys, and in euros those of its preset that it does not override."""
    name = tender.get("preset")
    if not isinstance(name, str) or name not in PRESETS:
        return tender
    rules = {key: value for key, value in preset_rules(name).items() if key not in tender}
    try:
        return {**exchange.in_euros(rules, ("tender",)), **tender}
    except ValidationError as error:
        [found] = error.errors()
        raise mistake(
            ("tender", "preset"), f"{name} sets {found['loc'][-1]}: {found['ctx']['error']}"
        ) from None
