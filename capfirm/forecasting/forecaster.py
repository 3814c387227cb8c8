"""Chooses the point model for each day of one generator, and keeps a record of the choices."""

from collections.abc import Sequence
from datetime import time
from functools import cached_property

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.core.history import Generator, History
from capfirm.forecasting.conditional import ConditionalErrors
from capfirm.forecasting.copula import Copula
from capfirm.forecasting.correction import corrected
from capfirm.forecasting.models import Models
from capfirm.forecasting.point import PointForecast, Predict
from capfirm.forecasting.pv import PvModels
from capfirm.forecasting.results import Basis
from capfirm.forecasting.scenarios import DayErrors, TimeOfDayErrors
from capfirm.forecasting.timeline import Timeline
from capfirm.forecasting.wind import WindModels
from capfirm.settings.forecast import Forecast
from capfirm.settings.site import Site

COPULA_MEMORY_DAYS = 365  # of walk-forward training; keeps the time linear in the days
FEW_DAYS = 5  # fewer days of errors say next to nothing about their spread


class NoForecast(Exception):
    """A day cannot be forecast. The message is the reason shown to the user."""


class Forecaster:
    """One generator's forecasts. `fixed` is a point forecast to use as it is, in place of ours."""

    def __init__(
        self,
        history: History,
        generator: Generator,
        settings: Forecast,
        site: Site,
        deadline: time,
        fixed: Floats | None,
    ) -> None:
        self._settings, self._fixed = settings, fixed
        past = Timeline(history, generator, deadline)
        is_walk_forward = settings.training == "walk-forward"
        self.timeline = past if is_walk_forward else Timeline(history, generator, None)
        self.models: Models = (
            PvModels(self.timeline, settings, site)
            if generator == "pv"
            else WindModels(self.timeline, past)
        )
        self._corrected_model = corrected(self.timeline, past)
        self._copulas: dict[PointForecast, Copula] = {}

    def model_for(self, row: int) -> tuple[Basis, PointForecast]:
        """The best model that has its inputs on the day, and enough known days of errors."""
        needed = self._days_needed(row)

        def is_ready(model: PointForecast) -> bool:
            return model.covers[row] and len(self.timeline.known_days(row, model.covers)) >= needed

        if self._fixed is not None:
            if self._fixed_model.covers[row] and not is_ready(self._fixed_model):
                raise NoForecast(
                    f"warm-up: forecast.point_path covers fewer than {needed} known usable days, "
                    "too few to learn its errors from"
                )
            return "own", self._fixed_model
        if self._corrected_model is not None and is_ready(self._corrected_model):
            return "own", self._corrected_model
        if is_ready(self.models.from_weather):
            return "weather", self.models.from_weather
        return "history", self.models.from_history

    def fixed_point(self, row: int) -> Floats:
        """The day's forecast in `forecast.point_path`, exactly as given."""
        assert self._fixed is not None
        if not self._fixed_model.covers[row]:
            raise NoForecast("forecast.point_path does not cover all of this day's daylight")
        return np.nan_to_num(self._fixed[self.timeline.span(row)])

    def point(self, row: int, model: PointForecast) -> Floats:
        """The day's point forecast, by the model that `model_for` chose."""
        if self._fixed is not None:
            return self.fixed_point(row)
        return model.at(self.timeline.periods(np.array([row])))

    def errors(self, row: int, model: PointForecast, count: int) -> DayErrors:
        """The distribution of `model`'s errors on a day, from which `count` will be drawn."""
        timeline = self.timeline
        if self.models.is_conditional:
            return ConditionalErrors(timeline, self.models, model, row, count)
        if timeline.walk_forward or model not in self._copulas:
            rows = timeline.known_days(row, model.judged)
            past = timeline.periods(rows[-COPULA_MEMORY_DAYS:] if timeline.walk_forward else rows)
            errors = timeline.measured[past] - model.at(past)  # (8)
            self._copulas[model] = Copula(*timeline.by_slot(past, errors))
        return TimeOfDayErrors(self._copulas[model], timeline.slot[timeline.span(row)])

    def revised(self, newer: History, rows: Sequence[int]) -> dict[int, Floats]:
        """The point forecasts of those of `rows` whose model reads inputs that `newer` holds."""
        predictors: dict[PointForecast, Predict] = {}
        points = {}
        for row in rows:
            _, model = self.model_for(row)
            if model.revised is not None:
                if model not in predictors:
                    predictors[model] = model.revised(newer)
                points[row] = self.timeline.possible(row, predictors[model](row))
        return points

    def fallback_notes(self, with_weather: Sequence[int], without: Sequence[int]) -> list[str]:
        """Notes on the days that fell back to a poorer model. The arguments are rows of days."""
        name, days, notes = self.models.name, self.timeline.days, []
        if self._corrected_model is not None and (rows := sorted([*with_weather, *without])):
            notes.append(
                f"{len(rows)} day(s), the first on {days[rows[0]]}, could not use "
                f"{self.timeline.generator}.forecast: it lacks much of the day, or covers too few "
                "training days."
            )
        if without:
            notes.append(
                f"{len(without)} day(s), the first on {days[without[0]]}, were forecast from "
                f"{name} history alone, for want of {self.models.weather_name} on the day or on "
                "enough training days. Their errors are larger than with a weather forecast."
            )
        return notes

    def _days_needed(self, row: int) -> int:
        """On how many known days a model must have had its inputs, for its errors to be learned."""
        known = len(self.timeline.known_days(row))
        if not self.timeline.walk_forward:
            if known == 0:
                raise NoForecast("there is no usable day to train the forecast on")
            return min(known, FEW_DAYS)
        if known < self._settings.warmup_days:
            raise NoForecast(
                f"warm-up: fewer than {self._settings.warmup_days} usable days were known at the "
                "deadline (forecast.warmup_days)"
            )
        return self._settings.warmup_days

    @cached_property
    def _fixed_model(self) -> PointForecast:
        timeline, given = self.timeline, self._fixed
        assert given is not None
        covers = timeline.complete_days(given)
        return PointForecast(timeline, lambda row: given[timeline.span(row)], covers)
