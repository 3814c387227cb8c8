"""The inputs of the simulated days, per unit of the rating."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask, Times
from capfirm.core.fingerprint import fingerprint
from capfirm.core.history import History
from capfirm.settings.dispatch import Controller, Planner
from capfirm.settings.plant import Generator, Plant

if TYPE_CHECKING:  # Workers have no use for the forecasters' libraries.
    from capfirm.forecasting import Forecasts


@dataclass(frozen=True, eq=False)
class Generation:
    """One generator's day of T periods, at a size of 1."""

    output: Floats  # (T,) measured
    forecast: Floats  # (T,)
    scenarios: Floats  # (S, T)
    meter: Floats | None = None  # (T, K) at the meter's own step, for a replay
    revised: Floats | None = None  # (R, T) the forecast from the inputs issued by each revision
    is_filled: Mask | None = None  # (T,) the output is interpolated, so it rests on later readings

    @classmethod
    def known(cls, output: Floats) -> Self:
        """A day whose forecast and only scenario are its output."""
        return cls(output, output, output[None])

    def planned_on(self, planner: Planner) -> Floats:
        """The scenarios (S, T) that `planner` plans on."""
        if planner == "stochastic":
            return self.scenarios
        return (self.output if planner == "perfect" else self.forecast)[None]

    def measured(self, periods: int) -> Floats:
        """The output of the first `periods`, NaN where no meter had read it."""
        if self.is_filled is None:
            return self.output[:periods]
        return np.where(self.is_filled, np.nan, self.output)[:periods]

    def forecast_at(self, revision: int) -> Floats:
        """The point forecast from the weather issued by the tender's `revision`th time, from 0."""
        return self.forecast if self.revised is None else self.revised[revision]

    def has_news(self, revision: int, period: int) -> bool:
        """Whether any output was expected before `period`, or there is newer weather."""
        is_new = self.forecast_at(revision) != self.forecast
        return bool(self.scenarios[:, :period].any() or is_new.any())


@dataclass(frozen=True, eq=False)
class Day:
    """One day of T periods. A scenario is one joint draw of all generators."""

    date: date
    start: Times  # (T,) naive UTC
    minute: Ints  # (T,) on the site's clock
    generation: Mapping[Generator, Generation]
    probability: Floats  # (S,)
    market_price: Floats | None = None  # (T,) the whole price in EUR/MWh; None without [market]

    def has_news(self, revision: int, period: int) -> bool:
        return any(each.has_news(revision, period) for each in self.generation.values())

    def key(
        self, planner: Planner, controller: Controller, is_replay: bool, is_revised: bool
    ) -> tuple[int, ...]:
        """Hashes of just the inputs that such a case reads."""
        keys = self._keys
        return (
            keys["perfect"],
            keys[planner],
            keys["point"] if controller == "rolling" else 0,
            keys["meter"] if is_replay else 0,
            keys["revised"] if is_revised else 0,
        )

    @cached_property
    def _keys(self) -> dict[str, int]:
        def arrays(*names: str) -> list[Floats]:
            return [getattr(each, name) for each in self.generation.values() for name in names]

        revised = arrays("forecast", "scenarios", "revised", "is_filled")
        return {
            "perfect": fingerprint(
                self.start, self.minute, self.market_price, *self.generation, *arrays("output")
            ),
            "point": fingerprint(*arrays("forecast")),
            "stochastic": fingerprint(self.probability, *arrays("scenarios")),
            "meter": fingerprint(*arrays("meter")),
            "revised": fingerprint(self.probability, *revised),
        }


def stacked(days: Sequence[Day], read: Callable[[Generation], Floats]) -> dict[Generator, Floats]:
    """What `read` takes from each generator, with the day as the first axis."""
    return {
        name: np.array([read(day.generation[name]) for day in days]) for name in days[0].generation
    }


def available(plant: Plant, days: Sequence[Day], read: Callable[[Generation], Floats]) -> Floats:
    """The same for the whole plant."""
    return plant.available(stacked(days, read))


def probabilities(days: Sequence[Day], planner: Planner) -> Floats:
    """The probabilities (N, S) of the scenarios that `planner` plans on."""
    if planner == "stochastic":
        return np.array([day.probability for day in days])
    return np.ones((len(days), 1))


def days_of(history: History, forecasts: "Forecasts") -> list[Day]:
    """The days that were forecast, in order."""

    def generation(name: Generator, day: date, span: slice) -> Generation:
        production, forecast = history.generation[name], forecasts.generators[name]
        return Generation(
            output=production.output[span],
            forecast=forecast.point[span],
            scenarios=forecast.scenarios[day].power,
            revised=forecast.revised.get(day),
            is_filled=production.is_filled[span],
        )

    days, prices = [], history.market_eur_per_mwh
    for day in forecasts.days:
        span = history.span(day)
        days.append(
            Day(
                date=day,
                start=history.start[span],
                minute=history.minute[span],
                generation={name: generation(name, day, span) for name in forecasts.generators},
                probability=forecasts.probability(day),
                market_price=None if prices is None else prices[span],
            )
        )
    return days
