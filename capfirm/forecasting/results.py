"""What forecasting takes from the user and gives back. Powers are per unit of the rating."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, Self

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.core.history import Generator

# What a forecast was made from: the generator's past output alone, the weather forecast, or a
# forecast of output that the user gave.
Basis = Literal["history", "weather", "own"]


@dataclass(frozen=True)
class DayScenarios:
    """Possible courses of one generator's output during one day."""

    power: Floats  # (scenario, period)
    probability: Floats  # (scenario,), summing to one

    @classmethod
    def equally_likely(cls, power: Floats) -> Self:
        """Give each row of `power` the same probability."""
        return cls(power, np.full(len(power), 1 / len(power)))


class Coefficients(NamedTuple):
    """PVUSA's parameters on a day, like (7): kW at the site's rating, from W/m² and °C."""

    day: date
    a: float
    b: float
    c: float


@dataclass(frozen=True)
class OwnForecasts:
    """The PV forecasts of `forecast.point_path` and `forecast.scenarios_path`, used uncorrected."""

    point: Floats | None = None  # aligned with the history, NaN where not given
    scenarios: dict[date, DayScenarios] | None = None


@dataclass(frozen=True)
class GeneratorForecast:
    """One generator's forecasts of all days."""

    point: Floats  # aligned with the history, NaN where not forecast
    scenarios: dict[date, DayScenarios]
    basis: dict[date, Basis]
    revised: dict[date, Floats]
    """(revision, period): the day's point forecast from the inputs issued by each revision."""


@dataclass(frozen=True)
class Forecasts:
    """The forecasts of a plant. Each day that was asked for is in `days` or in `skipped`.

    A scenario number is one joint draw, so it has the same probability for every generator.
    """

    generators: Mapping[Generator, GeneratorForecast]
    days: list[date]  # in order
    skipped: dict[date, str]  # the reason, in the user's terms
    coefficients: list[Coefficients]  # empty unless PVUSA was used
    notes: tuple[str, ...]

    @property
    def without_weather(self) -> set[date]:
        """The days on which some generator was forecast from its past output alone."""
        bases = (each.basis.items() for each in self.generators.values())
        return {day for basis in bases for day, used in basis if used == "history"}

    def probability(self, day: date) -> Floats:
        """The probability of each of the day's scenarios."""
        return next(iter(self.generators.values())).scenarios[day].probability
