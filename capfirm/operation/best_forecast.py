"""The best forecast that can be made for a day to nominate, from the inputs that can be used."""

from collections.abc import Collection, Iterator
from copy import copy
from dataclasses import replace
from datetime import date, datetime
from typing import Literal, NamedTuple, get_args

import numpy as np

from capfirm.core.errors import InputError, explained
from capfirm.forecasting.forecaster import FEW_DAYS
from capfirm.operation.known import stage_known
from capfirm.operation.market_prices import expected_prices
from capfirm.operation.metering import day_of
from capfirm.operation.no_history import guess
from capfirm.operation.terms import LABELS, Terms
from capfirm.preparation.forecasts import forecast
from capfirm.preparation.history import read_history
from capfirm.preparation.staging import calendar_of
from capfirm.settings.plant import Generator
from capfirm.settings.study import Study
from capfirm.simulation.days import Day, days_of
from capfirm.warehouse.runs import Run

STALE_DAYS = 7

Basis = Literal["none", "history", "weather", "own"]  # from worst to best


class BestForecast(NamedTuple):
    """A day's forecast and scenarios. Any `shortcomings` make its plan a fallback."""

    day: Day
    basis: Basis  # the worst of its generators'
    shortcomings: list[str]
    remarks: list[str]
    is_guessed: bool = False  # some generator has no measured output to learn from


def rank(basis: str) -> int:
    return get_args(Basis).index(basis)


def best_forecast(run: Run, day: date, until: datetime, terms: Terms) -> BestForecast:
    """Forecast the plant and the market on `day`, from what was known before `until`.

    `run` must be a `scratch_run`.
    """
    for name in terms.generators:
        if name not in run.study.generators:
            raise InputError(
                f"{run.study.path}: {day} was nominated with {LABELS[name]}. Put [{name}] back."
            )
    failures: list[str] = []
    best = _learned(_restricted(run, terms.generators), day, until, failures)
    if best is None:
        best = _one_by_one(run, day, until, terms.generators)
    shortcomings = [*dict.fromkeys(failures + best.shortcomings)]
    remarks, found = [*dict.fromkeys(best.remarks)], best.day
    if terms.market_capture:
        prices = expected_prices(run, day, until)
        found = replace(found, market_price=prices.eur_per_mwh)
        if prices.warning:
            (shortcomings if prices.is_fallback else remarks).append(prices.warning)
    return best._replace(day=found, shortcomings=shortcomings, remarks=remarks)


def _restricted(run: Run, generators: Collection[Generator]) -> Run:
    """The run with only these generators, and without the market, which no forecast needs."""
    others = [name for name in get_args(Generator) if name not in generators]
    restricted = copy(run)
    restricted.study = run.study.model_copy(update=dict.fromkeys([*others, "market"]))
    if "pv" in others:
        restricted.study = _with_forecast(restricted.study, point_path=None)
    return restricted


def _with_forecast(study: Study, **keys: object) -> Study:
    return study.model_copy(update={"forecast": study.forecast.model_copy(update=keys)})


def _learned(run: Run, day: date, until: datetime, failures: list[str]) -> BestForecast | None:
    """The forecast that is learned from past output, if there is any. Adds to `failures`."""
    has_history, left_out = stage_known(run, day, until)
    failures += left_out
    if not has_history:
        return None
    history = read_history(run)
    for study in _simpler_forecasts(run.study):
        attempt = copy(run)
        attempt.study = study
        try:
            forecasts = forecast(attempt, history, [day])
        except Exception as error:  # Whatever went wrong, a plan is still due.
            failures.append(f"A forecast failed: {explained(error)}")
            continue
        if day in forecasts.skipped:
            failures.append(f"A forecast failed: {forecasts.skipped[day]}.")
            continue
        bases = {name: each.basis[day] for name, each in forecasts.generators.items()}
        shortcomings = [
            gap for name, basis in bases.items() for gap in _missing_inputs(run, day, name, basis)
        ]
        usable, remarks = np.unique(history.day[history.usable]).tolist(), []
        labels = " and ".join(LABELS[name] for name in bases)
        if len(usable) < FEW_DAYS and not study.forecast.scenarios_path:
            shortcomings.append(
                f"Only {len(usable)} usable day(s) of {labels} are known, so the risk is "
                "understated."
            )
        if (day - usable[-1]).days > STALE_DAYS:
            remarks.append(
                f"The latest usable day of {labels} is {usable[-1]}. Add newer meter data."
            )
        [found] = days_of(history, forecasts)
        return BestForecast(found, min(bases.values(), key=rank), shortcomings, remarks)
    return None


def _one_by_one(
    run: Run, day: date, until: datetime, generators: Collection[Generator]
) -> BestForecast:
    """Forecast each generator by itself, as they have no usable history in common."""
    run = copy(run)
    run.study = _with_forecast(run.study, reduce_from=None)  # so all scenarios are equally likely
    generation, shortcomings, remarks = {}, [], []
    bases: list[Basis] = []
    is_guessed = False
    for name in generators:
        own_failures: list[str] = []
        alone = _restricted(run, [name])
        learned = _learned(alone, day, until, own_failures) if len(generators) > 1 else None
        if learned:
            generation[name] = learned.day.generation[name]
            bases.append(learned.basis)
            shortcomings += own_failures + learned.shortcomings
            remarks += learned.remarks
        else:
            guessed, is_guessed = guess(alone, name, day), True
            generation[name] = guessed.generation
            bases.append(guessed.basis)
            shortcomings.append(guessed.warning)
    count = run.study.forecast.scenarios
    empty = day_of(calendar_of(run.study, day, day), {})
    found = replace(empty, generation=generation, probability=np.full(count, 1 / count))
    return BestForecast(found, min(bases, key=rank), shortcomings, remarks, is_guessed)


def _simpler_forecasts(study: Study) -> Iterator[Study]:
    """The study as it is, then copies whose forecasts need fewer inputs."""
    yield study
    if study.forecast.training == "walk-forward":
        # This needs no warm-up. The history ends at the deadline, so it cannot look ahead either.
        yield _with_forecast(study, training="all")
    if study.forecast.point_path or study.forecast.scenarios_path:
        yield from _simpler_forecasts(_with_forecast(study, point_path=None, scenarios_path=None))


def _missing_inputs(run: Run, day: date, generator: Generator, basis: Basis) -> list[str]:
    """Warnings for the forecasts that the study names for a generator, and that lack the day."""
    study, label, is_pv = run.study, LABELS[generator], generator == "pv"
    inputs: list[tuple[Basis, str, str]] = []  # the basis that each gives, its quantity and name
    if study.generators[generator].forecast:
        inputs.append(("own", f"{generator}_forecast_kw", f"own forecast of {label}"))
    if study.weather and is_pv and study.weather.irradiance:
        inputs.append(("weather", "irradiance_w_m2", "weather forecast"))
    if study.weather and not is_pv and study.weather.wind_speed:
        inputs.append(("weather", "wind_speed_m_s", "forecast of wind speed"))

    warnings = []
    instead = "the weather forecast" if basis == "weather" else f"past {label} alone"
    for gives, quantity, name in inputs:
        if rank(gives) < rank(basis):
            continue
        [(needed, lacking)] = run.database.rows(
            "SELECT count(*), "
            "count(*) FILTER (value IS NULL OR is_impossible OR covered_share < 0.5) "
            "FROM intermediate.filled_periods JOIN raw.calendar USING (study, period_start) "
            "WHERE study = ? AND day = ? AND quantity = ? AND (is_daytime OR NOT ?)",
            *(study.name, day, quantity, is_pv),
        )
        minutes = lacking * study.tender.period_minutes
        gap = f"The {name} lacks {minutes} minutes of {'the daylight of ' if is_pv else ''}{day}"
        if gives == basis:
            if minutes > study.period.max_gap_minutes:
                warnings.append(f"{gap}, which were interpolated.")
            continue
        if lacking == needed:
            gap = f"There is no {name} for {day} that can be used"
        elif not lacking:
            gap = f"Too few past days have both the {name} and its meter data"
        warnings.append(f"{gap}, so the plan rests on {instead}.")
    return warnings
