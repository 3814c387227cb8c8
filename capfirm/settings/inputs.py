"""`[pv]`, `[wind]`, `[weather]` and `[market]`: the input files and how to read them.

A key left out is inferred from the files where they settle it, and asked for where they do not.
"""

import codecs
import re
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from capfirm.settings.base import (
    Flag,
    Number,
    Positive,
    Section,
    Share,
    Whole,
    Zone,
    distinct,
    mistake,
)

MAX_MARKET_EUR_PER_MWH = 20_000  # above the price cap of every exchange

PvUnit = Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "GW", "GWh", "Ws", "kWs", "J", "kJ", "MJ"]
IrradianceUnit = Literal["W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2"]
SpeedUnit = Literal["m/s", "km/h", "knots", "mph"]
Label = Literal["start", "end", "instant"]
DateOrder = Literal["day-first", "month-first", "year-first"]


def _one_or_more(value: Any) -> Any:
    names = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise ValueError(f"{value!r} is not a name in quotes, nor a list of such names.")
    distinct(names)
    return value if isinstance(value, str) else names


def _column_and_labels(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(names) < 2:
        raise ValueError('give a column and at least one label: ["Meter", "PV"].')
    distinct(tuple(label.strip().lower() for label in names[1:]))
    return names


def _known_encoding(name: str) -> str:
    try:
        codecs.decode(b"", name)
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding. Examples: 'utf-8', 'cp1252'.") from None
    return name


Names = Annotated[str | tuple[str, ...], BeforeValidator(_one_or_more)]


def listed(names: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """The value of a key that takes one name or several, as a tuple."""
    return (names,) if isinstance(names, str) else names or ()


class Layout(Section):
    """The keys that all input files have in common."""

    time: Names | None = None
    """The column of time stamps, or a list such as `["Date", "Time"]`. By default it is found."""
    timezone: Zone | None = None
    """Zone of stamps that carry none. By default the one the file declares, else the site's."""
    ignore_offset: Flag = False
    """Drop the UTC offset that the stamps carry and read their clock time in `timezone`."""
    label: Label | None = None
    """What a stamp marks. By default a known format's convention, else the interval's start."""
    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2021, when no date in the files settles it."""
    step_minutes: Annotated[Number, Field(ge=1 / 60, le=360)] | None = None
    """Length of an interval, when the spacing of the stamps does not show it."""
    repeats: Literal["refuse", "first", "last", "mean", "sum"] = "refuse"
    """What to do when one interval is given several values. `"sum"` adds up devices' rows."""
    only_rows: Annotated[tuple[str, ...], AfterValidator(_column_and_labels)] | None = None
    """In a file of several devices or registers, a column and the labels to keep and add up."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, when no number in the files settles what 1,234 means."""
    missing: tuple[Annotated[str, Field(strict=True)] | Number, ...] = ()
    """Further words or numbers that stand for a blank: `["offline", -1]`."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """Encoding of text files, such as "cp1251". By default it is detected."""
    sheet: str | None = None
    """The sheet of a workbook. By default the one that has the named columns."""
    empty_is_zero: Flag | None = None
    """Whether an empty cell is zero. By default only in columns to add up that plainly show it."""


class Metered(Layout):
    """Files of electric power or energy."""

    path: Names | None = None
    """File, folder or glob, or a list of them, relative to the study file."""
    power: Names | None = None
    """The column of output, or a list of columns to add up."""
    unit: PvUnit | None = None
    """Power, or energy per interval. Needed unless the file states it."""
    counter: Flag | None = None
    """Whether the energy is a running total that may reset. By default the values show it."""
    export_negative: Flag = False
    """The meter counts output as negative."""

    @model_validator(mode="after")
    def _counts_energy(self) -> Self:
        if self.counter and self.unit and self.unit.endswith("W"):
            raise ValueError(f"a counter adds up energy, but unit is {self.unit!r}.")
        return self


class Archive(Layout):
    """Files of forecasts, which may hold several issues for the same time."""

    issued: Names | None = None
    """In an archive of forecasts, the column of when each was made, or `"file name"` or
    `"above the table"`. No plan sees a forecast that was made after its deadline."""
    issue_delay_minutes: Whole = Field(0, ge=0, le=1440)
    """How long after its `issued` time a forecast reaches you: hours, for a weather model's run."""

    @model_validator(mode="after")
    def _delays_an_issue(self) -> Self:
        if self.issue_delay_minutes and not self.issued:
            raise ValueError("issue_delay_minutes counts from issued. Name that column.")
        return self


class Output(Metered):
    """Files of a generator's output, measured or forecast."""

    capacity_kw: Positive | None = None
    """Rating of the plant in the files, when its output is to be rescaled to the site's rating."""


class OwnForecast(Archive, Output):
    """A day-ahead forecast of a generator's output. Keys left out are the generator's."""


class Generating(Output):
    """A generator, whose output is read from files or modelled from the weather."""

    LABEL: ClassVar[str]  # what messages call the generator
    MODEL_KEYS: ClassVar[tuple[str, ...]] = ()  # the keys that need `from_weather`

    from_weather: Flag = False
    """Model the output from `[weather]`, for a plant that has no readings."""
    forecast: OwnForecast | None = None
    """Your own day-ahead forecast of this output: `{ power = "day_ahead" }`. Keys that it leaves
    out, such as `path` and `unit`, are this section's."""

    @property
    def forecast_source(self) -> OwnForecast | None:
        """`forecast`, with the keys that it leaves out taken from this section."""
        if self.forecast is None:
            return None
        inherited = self.model_dump(include=set(Output.model_fields))
        own = self.forecast.model_dump(exclude_unset=True, exclude_none=True)
        return OwnForecast.model_validate(inherited | own)

    def _first_changed(self, keys: Iterable[str]) -> str | None:
        fields = type(self).model_fields
        return next((key for key in keys if getattr(self, key) != fields[key].default), None)

    @model_validator(mode="after")
    def _measured_or_modelled(self) -> Self:
        label = self.LABEL
        if self.from_weather:
            if key := self._first_changed(Output.model_fields):
                raise ValueError(f"from_weather = true reads no {label} file. Remove {key}.")
        elif self.path is None:
            raise ValueError(f"path is missing. Name the {label} file, or set from_weather = true.")
        elif self.power is None:
            raise ValueError(f"power is missing. Name the column of {label} output.")
        elif key := self._first_changed(self.MODEL_KEYS):
            raise ValueError(f"{key} applies only with from_weather = true. Remove it.")
        return self

    @model_validator(mode="after")
    def _forecast_is_another_series(self) -> Self:
        try:
            forecast = self.forecast_source
        except ValidationError as error:
            raise mistake(("forecast",), str(error.errors()[0]["ctx"]["error"])) from None
        if forecast is None:
            return self
        if forecast.path is None or forecast.power is None:
            raise mistake(("forecast",), "give both path and power, as there is no output file.")
        series = {"path", "power", "sheet", "only_rows"}
        if forecast.model_dump(include=series) == self.model_dump(include=series):
            raise mistake(
                ("forecast",),
                "this names the output itself. Give the forecast's column as power, or its "
                "file as path.",
            )
        return self


class Pv(Generating):
    LABEL = "PV"


class Wind(Generating):
    LABEL = "wind"
    MODEL_KEYS = ("power_curve", "hub_height_m", "shear_exponent", "losses")

    power_curve: str = Field("iec-3", min_length=1)
    """With `from_weather`: a generic turbine, `"iec-1"` (for strong winds), `"iec-2"`, `"iec-3"`
    (for light winds) or `"offshore"`; or a CSV file of wind speed and power."""
    hub_height_m: Number = Field(100.0, ge=10, le=300)
    """With `from_weather`: the height to which the wind speed is raised."""
    shear_exponent: Number = Field(0.14, ge=0, le=0.6)
    """With `from_weather`: speed grows with height to this power. 0.14 suits open, level land."""
    losses: Number = Field(0.15, ge=0, lt=1)
    """With `from_weather`: the share lost to wakes, cables and stops of single turbines."""


class Weather(Archive):
    path: Names
    """File, folder or glob, or a list of them, relative to the study file."""
    irradiance: Names | None = None
    """For PV, the column of global horizontal irradiance, or a list of components to add up."""
    temperature: str | None = None
    """The column of air temperature."""
    irradiance_unit: IrradianceUnit | None = None
    """Power, or energy per interval. By default the unit the file states, else W/m2."""
    temperature_unit: Literal["C", "K", "F"] | None = None
    """By default the unit the file states, else K for values above 150, else C."""
    accumulated: Flag | None = None
    """Whether the irradiation is a running total that may reset. By default the values show it."""
    tilted: Flag | None = None
    """Whether the irradiance is on the plane of the site's panels; it is then made horizontal."""
    wind_speed: Names | None = None
    """The column of wind speed, or its eastward and northward components: `["u100", "v100"]`."""
    wind_speed_unit: SpeedUnit | None = None
    """By default the unit the file states, else m/s."""
    wind_direction: str | None = None
    """The column of where the wind comes from, in degrees clockwise from north."""
    wind_height_m: Number | None = Field(None, ge=1, le=500)
    """The height of the wind speed. By default the one in its column's name, as in `WS_100`."""

    @model_validator(mode="after")
    def _names_its_columns(self) -> Self:
        speeds = len(listed(self.wind_speed))
        if not (self.irradiance or speeds):
            raise mistake(
                ("irradiance",), "missing. Name the column of irradiance, or give wind_speed."
            )
        if speeds > 2:
            raise mistake(
                ("wind_speed",), "give one column, or the eastward and the northward component."
            )
        if self.wind_direction and speeds != 1:
            raise mistake(
                ("wind_direction",), "it goes with a single column of wind_speed. Remove it."
            )
        return self

    @model_validator(mode="after")
    def _accumulates_energy(self) -> Self:
        if self.accumulated and self.irradiance_unit in ("W/m2", "kW/m2"):
            raise ValueError(
                f"accumulated values are energy, but irradiance_unit is {self.irradiance_unit!r}."
            )
        return self


def _fills_a_day(prices: tuple[float, ...]) -> tuple[float, ...]:
    count = len(prices)
    if not count or (24 % count and (count % 24 or 1440 % count)):
        raise ValueError(
            f"{count} prices do not divide the day. Give one for each hour (24) or period (96)."
        )
    return prices


def _money_per_energy(unit: str) -> str:
    if not re.fullmatch(r"[^/]+/[kM]Wh", unit):
        raise ValueError(f'{unit!r} is not a unit of price. Write it as "EUR/MWh" or "INR/kWh".')
    return unit


MarketPrice = Annotated[Number, Field(ge=-MAX_MARKET_EUR_PER_MWH, le=MAX_MARKET_EUR_PER_MWH)]


class Market(Layout):
    path: Names | None = None
    """File, folder or glob of market prices, or a list of them, relative to the study file."""
    price: str | None = None
    """The column of prices. Prices of other years are matched by month and day."""
    unit: Annotated[str, AfterValidator(_money_per_energy)] | None = None
    """Such as `"INR/kWh"`. By default the unit the file states, else the study's money per MWh."""
    prices_eur_per_mwh: Annotated[tuple[MarketPrice, ...], AfterValidator(_fills_a_day)] | None = (
        None
    )
    """A typical day in place of a file: a price for each hour or period."""
    capture: Share = 1.0
    """The share of the market price that a surplus is assumed to earn."""
    indexation: Number = Field(0.0, ge=-0.2, le=0.2)
    """Yearly growth of market prices."""

    @model_validator(mode="after")
    def _file_or_typical_day(self) -> Self:
        if self.prices_eur_per_mwh is not None:
            for key in ("path", "price", "unit", *Layout.model_fields):
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise ValueError(f"a typical day of prices reads no file. Remove {key}.")
        elif self.path is None:
            raise ValueError(
                "path is missing. Name a file of prices, or give a typical day as "
                "prices_eur_per_mwh."
            )
        elif self.price is None:
            raise ValueError("price is missing. Name the column of prices.")
        elif self.repeats == "sum" or len(self.only_rows or ()) > 2:
            raise ValueError('prices cannot be added up. Keep one: only_rows = ["Area", "DE-LU"].')
        return self


Source = Metered | Weather | Market
