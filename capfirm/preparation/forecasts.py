"""Forecasts the study's days and stores the forecasts with their skill."""

from collections import Counter
from datetime import date

import numpy as np
import polars as pl

from capfirm import forecasting
from capfirm.core.errors import InputError
from capfirm.core.history import History
from capfirm.core.progress import say
from capfirm.preparation.history import read_history, revised_weather
from capfirm.preparation.own_forecasts import read_own_forecasts
from capfirm.settings.windows import MINUTES_A_DAY
from capfirm.warehouse.runs import Run

MAX_SCENARIO_VALUES = 100_000_000
DAYS_PER_INSERT = 100  # keeps the memory small however many scenarios there are


def forecast_study(run: Run) -> tuple[History, forecasting.Forecasts]:
    """Forecast the days to simulate: those that are usable and within `[period]`."""
    study, history = run.study, read_history(run)
    usable: list[date] = np.unique(history.day[history.usable]).tolist()
    first, last = study.period.start or date.min, study.period.end or date.max
    wanted = [day for day in usable if first <= day <= last]
    if not wanted:
        raise InputError(
            f"{study.path}: no usable day lies within [period]. The usable days run from "
            f"{usable[0]} to {usable[-1]}. Change period.start and period.end."
        )
    periods = len(wanted) * MINUTES_A_DAY // study.tender.period_minutes
    values = periods * study.forecast.scenarios * len(history.generation)
    if values > MAX_SCENARIO_VALUES:
        raise InputError(
            f"{study.path}: {len(wanted):,} days of forecast.scenarios make {values:,} values; the "
            f"limit is {MAX_SCENARIO_VALUES:,}. Draw fewer scenarios or shorten [period]."
        )

    forecasts = forecast(run, history, wanted)
    if not forecasts.days:
        [(reason, _)] = Counter(forecasts.skipped.values()).most_common(1)
        raise InputError(
            f"{study.path}: none of the {len(wanted)} days can be forecast: {reason}. "
            "Load more days, or change [forecast]."
        )
    _note_days_left_out(run, first, last, forecasts.skipped)
    reasons = dict.fromkeys(set(usable) - set(wanted), "outside [period]") | forecasts.skipped
    run.database.replace(
        "results.days",
        study.name,
        [{"day": d, "is_simulated": d not in reasons, "reason": reasons.get(d)} for d in usable],
    )
    _store_points(run, history, forecasts)
    _store_scenarios(run, history, forecasts)
    _store_skill(run, history, forecasts)
    return history, forecasts


def forecast(run: Run, history: History, days: list[date]) -> forecasting.Forecasts:
    """Forecast `days` as the study says, from the user's own files if it names any."""
    study = run.study
    own = read_own_forecasts(run, history)
    step_minutes, deadline = _weather_step_minutes(run), study.tender.nomination_deadline
    day_ahead = forecasting.refine_weather(history, step_minutes)
    revisions = (
        forecasting.refine_weather(one, step_minutes) for one in revised_weather(run, history)
    )
    forecasts = forecasting.forecast_days(
        day_ahead, days, study.forecast, study.site, deadline, own, revisions
    )
    for note in forecasts.notes:
        say(f"Note: {note}")
    return forecasts


def _note_days_left_out(run: Run, first: date, last: date, skipped: dict[date, str]) -> None:
    """Say how many days from `first` to `last` are not simulated, and the commonest reason."""
    unusable = run.database.rows(
        "SELECT reason FROM intermediate.days "
        "WHERE study = ? AND day BETWEEN ? AND ? AND NOT is_usable ORDER BY day",
        run.study.name,
        first,
        last,
    )
    if reasons := [reason for (reason,) in unusable] + list(skipped.values()):
        [(commonest, count)] = Counter(reasons).most_common(1)
        say(
            f"Note: {len(reasons)} day(s) are not simulated; marts.coverage says why. "
            f"For {count}: {commonest}."
        )


def _weather_step_minutes(run: Run) -> float:
    """The step that the irradiance starts with; zero if there is none."""
    step = run.database.value(
        "SELECT arg_min(step_minutes, period_start) FROM intermediate.merged_periods "
        "WHERE study = ? AND quantity = 'irradiance_w_m2'",
        run.study.name,
    )
    return float(step or 0)


def _store_points(run: Run, history: History, forecasts: forecasting.Forecasts) -> None:
    study, capacity_kw = run.study, run.study.site.capacity_kw
    columns: dict[str, np.ndarray] = {"day": history.day, "period_start": history.start}
    for name, of_generator in forecasts.generators.items():
        columns[f"{name}_kw"] = history.generation[name].output * capacity_kw
        columns[f"{name}_forecast_kw"] = of_generator.point * capacity_kw
    periods = pl.DataFrame(columns, nan_to_null=True).filter(history.usable)
    run.database.replace("results.forecasts", study.name, periods)
    coefficients = pl.DataFrame(
        forecasts.coefficients, ["day", "pvusa_a", "pvusa_b", "pvusa_c"], orient="row"
    )
    run.database.replace("results.pvusa", study.name, coefficients)


def _store_scenarios(run: Run, history: History, forecasts: forecasting.Forecasts) -> None:
    study, days = run.study, forecasts.days
    run.database.replace("results.scenarios", study.name)
    for first in range(0, len(days), DAYS_PER_INSERT):
        rows = [
            _scenario_rows(history, forecasts, day, study.site.capacity_kw)
            for day in days[first : first + DAYS_PER_INSERT]
        ]
        frame = pl.DataFrame(
            {name: np.concatenate([one[name] for one in rows]) for name in rows[0]}
        )
        run.database.append("results.scenarios", frame, study=study.name)


def _scenario_rows(
    history: History, forecasts: forecasting.Forecasts, day: date, capacity_kw: float
) -> dict[str, np.ndarray]:
    probability, span = forecasts.probability(day), history.span(day)
    count, periods = len(probability), span.stop - span.start
    return {
        "day": np.tile(history.day[span], count),
        "period_start": np.tile(history.start[span], count),
        "scenario": np.repeat(np.arange(count), periods),
        "probability": np.repeat(probability, periods),
    } | {
        f"{name}_kw": of_generator.scenarios[day].power.ravel() * capacity_kw
        for name, of_generator in forecasts.generators.items()
    }


def _store_skill(run: Run, history: History, forecasts: forecasting.Forecasts) -> None:
    study, database = run.study, run.database
    database.replace("results.scores", study.name)
    database.replace("results.calibration", study.name)
    for name, of_generator in forecasts.generators.items():
        scores = forecasting.score_days(
            history, name, of_generator, study.forecast, study.tender.nomination_deadline
        )
        reliability = forecasting.calibration(history, name, of_generator)
        for table, rows in (("results.scores", scores), ("results.calibration", reliability)):
            database.append(table, pl.DataFrame(rows), study=study.name, generator=name)
