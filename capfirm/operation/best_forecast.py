"""The best forecast that can be had for a day to nominate."""

from collections.abc import Iterator
from copy import copy
from datetime import date, datetime
from typing import Literal, NamedTuple, get_args

import numpy as np

from capfirm.core.errors import explained
from capfirm.forecasting.forecaster import FEW_DAYS
from capfirm.operation.known import stage_known
from capfirm.operation.metering import day_of
from capfirm.preparation.forecasts import forecast
from capfirm.preparation.history import read_history
from capfirm.preparation.staging import calendar_of
from capfirm.settings.study import Study
from capfirm.simulation.days import Day, days_of
from capfirm.warehouse.runs import Run

STALE_DAYS = 7

Basis = Literal["none", "history", "weather", "own"]  # from worst to best


class BestForecast(NamedTuple):
    """A day's forecast and scenarios. Any `shortcomings` make its plan a fallback."""

    day: Day
    basis: Basis
    shortcomings: list[str]
    remarks: list[str]


def rank(basis: str) -> int:
    return get_args(Basis).index(basis)


def best_forecast(run: Run, day: date, until: datetime) -> BestForecast:
    """Forecast `day` from the PV measured before `until`. `run` must be a `scratch_run`."""
    has_history, shortcomings = stage_known(run, day, until)
    if has_history:
        history = read_history(run)
        for study in _simpler_forecasts(run.study):
            attempt = copy(run)
            attempt.study = study
            try:
                forecasts = forecast(attempt, history, [day])
            except Exception as error:  # Whatever went wrong, a plan is still due.
                shortcomings.append(f"A forecast failed: {explained(error)}")
                continue
            if day in forecasts.skipped:
                shortcomings.append(f"A forecast failed: {forecasts.skipped[day]}.")
                continue
            basis: Basis = "history" if day in forecasts.without_weather else "weather"
            if study.forecast.point_path or study.forecast.scenarios_path:
                basis = "own"
            shortcomings += _weather_shortcomings(run, day, basis)
            usable = np.unique(history.day[history.usable]).tolist()
            if len(usable) < FEW_DAYS and not study.forecast.scenarios_path:
                shortcomings.append(
                    f"Only {len(usable)} usable day(s) of PV are known, so the risk is understated."
                )
            remarks = []
            if (day - usable[-1]).days > STALE_DAYS:
                remarks.append(
                    f"The latest usable day of PV is {usable[-1]}. Add newer meter data."
                )
            [found] = days_of(history, forecasts)
            return BestForecast(found, basis, [*dict.fromkeys(shortcomings)], remarks)
    shortcomings.append(
        "The plan counts on no sun, so nearly all PV will be curtailed. It can still incur "
        "penalties, for power that is due and for deviations. Add meter data, and nominate again."
    )
    dark = day_of(calendar_of(run.study, day, day).with_columns(kw=0.0), capacity_kw=1)
    return BestForecast(dark, "none", [*dict.fromkeys(shortcomings)], [])


def _simpler_forecasts(study: Study) -> Iterator[Study]:
    """The study as it is, then copies whose forecasts need fewer inputs."""
    yield study
    if study.forecast.training == "walk-forward":
        # This needs no warm-up. The history ends at the deadline, so it cannot look ahead either.
        yield study.changed({"forecast.training": "all"})
    if study.forecast.point_path or study.forecast.scenarios_path:
        ours = {"forecast.point_path": None, "forecast.scenarios_path": None}
        yield from _simpler_forecasts(study.changed(ours))


def _weather_shortcomings(run: Run, day: date, basis: Basis) -> list[str]:
    study = run.study
    if study.weather is None or basis == "own":
        return []
    [(daylight, lacking)] = run.database.rows(
        "SELECT count(*), count(*) FILTER (value IS NULL OR is_impossible OR covered_share < 0.5) "
        "FROM intermediate.filled_periods JOIN raw.calendar USING (study, period_start) "
        "WHERE study = ? AND day = ? AND quantity = 'irradiance_w_m2' AND is_daytime",
        study.name,
        day,
    )
    minutes = lacking * study.tender.period_minutes
    gap = f"The weather forecast lacks {minutes} minutes of the daylight of {day}"
    if basis == "weather":
        return (
            [f"{gap}, which were interpolated."] if minutes > study.period.max_gap_minutes else []
        )
    if lacking == daylight:
        gap = f"There is no weather forecast for {day} that can be used"
    elif not lacking:
        gap = "Too few past days have both weather and PV"
    return [f"{gap}, so the plan rests on past PV alone."]
