"""What forecasting needs to know about one kind of generator."""

from collections.abc import Sequence
from typing import Protocol

from capfirm.core.arrays import Floats, Ints
from capfirm.forecasting.point import PointForecast
from capfirm.forecasting.results import Coefficients


class Models(Protocol):
    """`pv.PvModels` and `wind.WindModels` follow this. All else is the same for both."""

    name: str  # as in a sentence: "PV"
    weather_name: str  # of the quantity that the weather forecast must hold
    is_conditional: bool  # the errors are drawn by `conditional`, and not by time of day

    @property
    def from_weather(self) -> PointForecast:
        """The forecast from the day-ahead weather."""

    @property
    def from_history(self) -> PointForecast:
        """The forecast from past output alone, which covers every day."""

    def coefficients(self, rows: Sequence[int]) -> list[Coefficients]:
        """PVUSA's parameters, if that model made the forecasts of these days from the weather."""

    def notes(self, rows: Sequence[int]) -> list[str]:
        """What the user should know about the forecasts of these days from the weather."""

    # The rest describes the errors to `conditional`.

    def error_scale(self, periods: Ints, forecast: Floats) -> Floats:
        """What the errors of these periods are roughly proportional to."""

    def sample(self, errors: Floats) -> Ints:
        """The positions of the past `errors` to learn from, in rising order of error."""

    def levels(self, count: int) -> Floats:
        """The probabilities of the quantiles that `count` scenarios take in each period."""

    def situation(self, periods: Ints, forecast: Floats, first_past: int) -> Floats:
        """A (feature, period) table. Periods less than 1 apart in it have similar errors.

        `periods` are those to forecast and then, from `first_past` on, those to learn from.
        """
