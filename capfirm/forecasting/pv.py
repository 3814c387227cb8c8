"""The models of PV: PVUSA or the adaptive model, and errors that depend on the sun."""

from collections.abc import Sequence
from functools import cache, cached_property, partial
from math import ceil

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.core.history import History
from capfirm.forecasting import pvusa
from capfirm.forecasting.adaptive import Adaptive
from capfirm.forecasting.clear_sky import ClearSkyFit
from capfirm.forecasting.drivers import Drivers, drivers_of
from capfirm.forecasting.point import PointForecast, Predict
from capfirm.forecasting.results import Coefficients
from capfirm.forecasting.timeline import Timeline
from capfirm.settings.forecast import Forecast
from capfirm.settings.site import Site

MOST_ERRORS = 8000  # to learn from; only periods shorter than 15 minutes give more
DIM = 0.05  # added to powers and irradiances, so that their ratios stay finite at dawn
# How far two periods may differ and still have similar errors.
CLEARNESS_WIDTH = 0.4  # in standard deviations of the forecast over the clear sky
HEIGHT_WIDTH = 0.1  # in the square root of the sine of the sun's elevation
EAST_WIDTH = 0.5  # in the eastward part of the sun's direction, which tells morning from afternoon


class PvModels:
    """PV's `Models`. Each point model is built when a day first needs it."""

    name = "PV"
    weather_name = "irradiance"

    def __init__(self, timeline: Timeline, settings: Forecast, site: Site) -> None:
        self.is_conditional = settings.scenario_model == "conditional"
        self._timeline, self._settings, self._site = timeline, settings, site
        self._drivers = drivers_of(timeline, site, timeline.history)
        elevation = np.radians(np.maximum(timeline.history.elevation_deg, 0))
        east = np.cos(elevation) * np.sin(np.radians(timeline.history.azimuth_deg))
        self._sun = np.vstack([np.sqrt(np.sin(elevation)) / HEIGHT_WIDTH, east / EAST_WIDTH])

    @cached_property
    def from_weather(self) -> PointForecast:
        model = self._pvusa
        if self._settings.model == "adaptive":
            model = Adaptive(self._timeline, self._drivers, use_weather=True).forecast

        def revised(history: History) -> Predict:
            return partial(model, drivers_of(self._timeline, self._site, history))

        predict = partial(model, self._drivers)
        return PointForecast(self._timeline, predict, self._drivers.has_weather, revised)

    @cached_property
    def from_history(self) -> PointForecast:
        model = Adaptive(self._timeline, self._drivers, use_weather=False).forecast
        every_day = np.ones(len(self._timeline.days), dtype=bool)
        return PointForecast(self._timeline, partial(model, self._drivers), every_day)

    def error_scale(self, periods: Ints, forecast: Floats) -> Floats:
        """The geometric mean of the forecast and the clear sky."""
        return np.sqrt((forecast + DIM) * (self._drivers.clear_on_panels[periods] + DIM))

    def sample(self, errors: Floats) -> Ints:
        """Evenly spaced by size. The order of equal errors matters only if some are left out."""
        stride = ceil(len(errors) / MOST_ERRORS)
        return np.argsort(errors, stable=stride > 1)[::stride]

    def levels(self, count: int) -> Floats:
        """The middles of equal steps, which give the lowest CRPS."""
        return (np.arange(count) + 0.5) / count

    def situation(self, periods: Ints, forecast: Floats, first_past: int) -> Floats:
        """How clear the forecast is, and where the sun stands."""
        clearness = (forecast + DIM / 2) / (self._drivers.clear_on_panels[periods] + DIM)
        width = CLEARNESS_WIDTH * max(clearness[first_past:].std(), 0.01)
        return np.vstack([clearness / width, self._sun.take(periods, axis=1)])

    def coefficients(self, rows: Sequence[int]) -> list[Coefficients]:
        """The parameters used on each day. The clear-sky fit gives them after each usable day."""
        if self._settings.model != "pvusa" or not rows:
            return []
        fit, units = self._pvusa_fit, pvusa.paper_units(self._site.capacity_kw)
        path = fit.path if isinstance(fit, ClearSkyFit) else {row: fit(row) for row in rows}
        return [
            Coefficients(self._timeline.days[row], *(estimate * units).tolist())
            for row, estimate in path.items()
        ]

    def notes(self, rows: Sequence[int]) -> list[str]:
        notes = []
        if rows and np.isnan(self._timeline.history.temperature_c).all():
            notes.append("There is no air temperature, so the forecast takes it as constant.")
        if self._settings.model == "pvusa":
            unfitted = sum(self._pvusa_fit(row) is pvusa.TYPICAL for row in rows)
            if unfitted:
                notes.append(
                    f"No clear spell was found to fit PVUSA on for {unfitted} day(s), which use a "
                    'typical plant\'s parameters. forecast.pvusa_fit = "regression" needs none.'
                )
        return notes

    def _pvusa(self, drivers: Drivers, row: int) -> Floats:
        span = self._timeline.span(row)
        columns = pvusa.terms(drivers.on_panels[span], drivers.temperature_c[span])
        return columns @ self._pvusa_fit(row)  # (6)

    @cached_property
    def _pvusa_fit(self) -> pvusa.Fit:
        if self._settings.pvusa_coefficients is not None:
            units = pvusa.paper_units(self._site.capacity_kw)
            given = np.array(self._settings.pvusa_coefficients) / units
            return lambda row: given
        if self._settings.pvusa_fit == "clear-sky":
            return ClearSkyFit(self._timeline, self._drivers)
        return cache(pvusa.regression(self._timeline, self._drivers))
