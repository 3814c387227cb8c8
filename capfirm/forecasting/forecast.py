"""Forecasts each day for all generators together, and accounts for the days left out."""

from collections.abc import Iterable
from datetime import date, time

import numpy as np
from threadpoolctl import threadpool_limits

from capfirm.core.arrays import Floats
from capfirm.core.history import History
from capfirm.forecasting.forecaster import FEW_DAYS, Forecaster, NoForecast
from capfirm.forecasting.reduction import reduce
from capfirm.forecasting.results import (
    Basis,
    DayScenarios,
    Forecasts,
    GeneratorForecast,
    OwnForecasts,
)
from capfirm.forecasting.scenarios import draw_jointly
from capfirm.settings.forecast import Forecast
from capfirm.settings.site import Site


def forecast_days(
    history: History,
    days: list[date],
    settings: Forecast,
    site: Site,
    deadline: time,
    own: OwnForecasts | None = None,
    revisions: Iterable[History] = (),
) -> Forecasts:
    """Point forecasts and scenarios for `days`, trained on the usable days of the whole history.

    A day needs its periods in `history`, but no measured output. `deadline` is on the day before,
    on the site's clock. A day's result does not depend on which other days are asked for. Each of
    `revisions` is `history` with the forecasts that were known at one time of each day itself.
    """
    forecast, skipped = [], {}
    with threadpool_limits(1):  # the last bits of a matrix product depend on the thread count
        plant = _PlantForecaster(history, settings, site, deadline, own or OwnForecasts())
        for day in sorted(set(days)):
            try:
                plant.forecast(day)
                forecast.append(day)
            except NoForecast as reason:
                skipped[day] = str(reason)
        for newer in revisions:
            plant.revise(newer)
        return plant.results(forecast, skipped)


class _PlantForecaster:
    """Each generator's `Forecaster`, and the results so far."""

    def __init__(
        self, history: History, settings: Forecast, site: Site, deadline: time, own: OwnForecasts
    ) -> None:
        self._settings, self._own = settings, own
        self._forecasters = [
            Forecaster(history, name, settings, site, deadline, own.point if name == "pv" else None)
            for name in history.generation
        ]
        self._results = {
            forecaster: GeneratorForecast(np.full(len(history.day), np.nan), {}, {}, {})
            for forecaster in self._forecasters
        }
        self._calendar = self._forecasters[0].timeline  # all generators have the same days

    def forecast(self, day: date) -> None:
        """Add one day's point forecasts and scenarios to the results, or raise `NoForecast`."""
        if day not in self._calendar.row_of:
            raise NoForecast("outside the dates of the data")
        row = self._calendar.row_of[day]
        made = self._drawn(row) if self._own.scenarios is None else [self._given(row)]
        for result, (basis, point, scenarios) in zip(self._results.values(), made, strict=True):
            result.basis[day] = basis
            result.point[self._calendar.span(row)] = point
            result.scenarios[day] = scenarios

    def revise(self, newer: History) -> None:
        """Add one revision to each forecast that is made from the weather or an own forecast."""
        if self._own.scenarios is not None:
            return
        for forecaster, result in self._results.items():
            rows = [self._calendar.row_of[day] for day in result.basis]
            for row, point in forecaster.revised(newer, rows).items():
                day = self._calendar.days[row]
                result.revised[day] = np.vstack([*result.revised.get(day, ()), point])

    def results(self, days: list[date], skipped: dict[date, str]) -> Forecasts:
        coefficients, notes = [], []
        for forecaster in self._forecasters:
            with_weather = self._rows(forecaster, "weather")
            coefficients += forecaster.models.coefficients(with_weather)
            notes += forecaster.fallback_notes(with_weather, self._rows(forecaster, "history"))
            notes += forecaster.models.notes(with_weather)
        if self._own.scenarios is None and 0 < self._calendar.usable.sum() < FEW_DAYS:
            notes.append(
                f"With fewer than {FEW_DAYS} usable days, the scenarios say little about the risk."
            )
        generators = {each.timeline.generator: result for each, result in self._results.items()}
        return Forecasts(generators, days, skipped, coefficients, tuple(notes))

    def _rows(self, forecaster: Forecaster, basis: Basis) -> list[int]:
        """The days on which a generator's forecast has that basis."""
        bases = self._results[forecaster].basis
        return [self._calendar.row_of[day] for day, used in bases.items() if used == basis]

    def _drawn(self, row: int) -> list[tuple[Basis, Floats, DayScenarios]]:
        """Each generator's point forecast, and joint scenarios around them, seeded by the day."""
        settings, forecasters = self._settings, self._forecasters
        count = settings.reduce_from or settings.scenarios
        periods = self._calendar.periods(np.array([row]))
        bases, points, centres, distributions = [], [], [], []
        for forecaster in forecasters:
            basis, model = forecaster.model_for(row)
            bases.append(basis)
            points.append(forecaster.point(row, model))
            centres.append(model.at(periods))
            distributions.append(forecaster.errors(row, model, count))
        random = np.random.default_rng([settings.seed, self._calendar.days[row].toordinal()])
        errors = draw_jointly(distributions, count, random)
        powers = [
            forecaster.timeline.possible(row, centre + error)  # (9)
            for forecaster, centre, error in zip(forecasters, centres, errors, strict=True)
        ]
        # Side by side, the generators' days are reduced as one, and so stay paired.
        joint = DayScenarios.equally_likely(np.hstack(powers))
        if settings.reduce_from:
            joint = reduce(joint, settings.scenarios)
        scenarios = [
            DayScenarios(power.copy(), joint.probability)
            for power in np.hsplit(joint.power, len(forecasters))
        ]
        return list(zip(bases, points, scenarios, strict=True))

    def _given(self, row: int) -> tuple[Basis, Floats, DayScenarios]:
        """The day of `forecast.scenarios_path`, which only a plant of PV alone can have."""
        own, day = self._own, self._calendar.days[row]
        if own.scenarios is None or day not in own.scenarios:
            raise NoForecast("forecast.scenarios_path does not cover all of this day's daylight")
        scenarios = own.scenarios[day]
        if own.point is None:
            return "own", scenarios.probability @ scenarios.power, scenarios
        return "own", self._forecasters[0].fixed_point(row), scenarios
