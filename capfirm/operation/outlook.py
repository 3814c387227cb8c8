"""The best forecast that can be had for a day to nominate."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, get_args

import numpy as np

from capfirm.core.errors import explained
from capfirm.core.history import History
from capfirm.forecasting.forecast import FEW_DAYS
from capfirm.operation.known import stage_known
from capfirm.preparation.forecasts import forecast
from capfirm.preparation.staging import calendar_of, read_history
from capfirm.settings.study import Study
from capfirm.simulation.days import Day, Generation, days_of
from capfirm.warehouse.runs import Run

STALE_DAYS = 7

Basis = Literal["none", "history", "weather", "own"]  # from worst to best


@dataclass(frozen=True)
class Outlook:
    """A day's forecast and scenarios. Any `shortcomings` make its plan a fallback."""

    day: Day
    basis: Basis
    shortcomings: list[str]
    remarks: list[str]


def rank(basis: str) -> int:
    return get_args(Basis).index(basis)


def look_ahead(run: Run, day: date, until: datetime) -> Outlook:
    """From the PV measured `until` then. `run` must be on a scratch copy of the warehouse."""
    has_history, shortcomings = stage_known(run, day, until)
    if has_history:
        history = read_history(run)
        for study in _plainer_and_plainer(run.study):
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
            shortcomings += _weather_shortcomings(run, day, basis) + _shortness(history, study)
            [found] = days_of(history, forecasts)
            return Outlook(found, basis, [*dict.fromkeys(shortcomings)], _staleness(history, day))
    shortcomings.append("The plan counts on no sun, so nearly all PV will be curtailed.")
    return Outlook(_dark(run.study, day), "none", [*dict.fromkeys(shortcomings)], [])


def _plainer_and_plainer(study: Study) -> Iterator[Study]:
    """The study's own forecast, then those that need less."""
    yield study
    if study.forecast.training == "walk-forward":
        # This needs no warm-up. The history ends at the deadline, so it cannot look ahead either.
        yield study.changed({"forecast.training": "all"})
    if study.forecast.point_path or study.forecast.scenarios_path:
        ours = {"forecast.point_path": None, "forecast.scenarios_path": None}
        yield from _plainer_and_plainer(study.changed(ours))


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
        return [f"{gap}, which were interpolated."] * (minutes > study.period.max_gap_minutes)
    if lacking == daylight:
        gap = f"There is no weather forecast for {day} that can be used"
    elif not lacking:
        gap = "Too few past days have both weather and PV"
    return [f"{gap}, so the plan rests on past PV alone."]


def _shortness(history: History, study: Study) -> list[str]:
    days = len(np.unique(history.day[history.usable]))
    is_short = days < FEW_DAYS and not study.forecast.scenarios_path
    return [f"Only {days} usable day(s) of PV are known, so the risk is understated."] * is_short


def _staleness(history: History, day: date) -> list[str]:
    latest: date = history.day[history.usable].max().item()
    is_stale = (day - latest).days > STALE_DAYS
    return [f"The latest usable day of PV is {latest}. Add newer meter data."] * is_stale


def _dark(study: Study, day: date) -> Day:
    calendar = calendar_of(study, day, day)
    nothing = np.zeros(len(calendar))
    return Day(
        date=day,
        start=calendar["period_start"].to_numpy(),
        minute=calendar["minute_of_day"].to_numpy(),
        generation={"pv": Generation.known(nothing)},
        probability=np.ones(1),
    )
