"""Puts the files of `forecast.point_path` and `forecast.scenarios_path` on the study's periods."""

from datetime import date

import numpy as np
import polars as pl

from capfirm import reading
from capfirm.core.arrays import Floats
from capfirm.core.errors import InputError
from capfirm.core.history import History
from capfirm.forecasting import DayScenarios, OwnForecasts
from capfirm.preparation.loading import hash_files
from capfirm.warehouse.runs import Run

LEAST_PEAK = 0.005  # of the measured peak: the darkest day gives more, and a file in MW less


def read_own_forecasts(run: Run, history: History) -> OwnForecasts:
    """What `forecast.point_path` and `forecast.scenarios_path` hold, per unit of the rating."""
    settings = run.study.forecast
    point = scenarios = None
    if settings.point_path:
        point = _period_means(_read(run, history, "point_path", settings.point_path), history)
    if settings.scenarios_path:
        rows = _read(run, history, "scenarios_path", settings.scenarios_path)
        scenarios = _scenarios(rows, history, settings.scenarios_path)
    return OwnForecasts(point, scenarios)


def _read(run: Run, history: History, key: str, path: str) -> pl.DataFrame:
    study = run.study
    paths = list(hash_files(run, reading.files.expand((path,), study.folder, f"forecast.{key}")))
    layout = study.forecast.layout
    rows = reading.read_forecasts(paths, layout, study.site, scenarios=key != "point_path")
    rows = rows.drop_nulls("pv_kw").with_columns(pv=pl.col("pv_kw") / study.site.capacity_kw)
    for row in rows.filter(~pl.col("pv").is_between(-0.1, 1.5)).head(1).to_dicts():
        raise InputError(
            f"{path}: pv_kw is {row['pv_kw']:g} at {row['interval_start']:%Y-%m-%d %H:%M} UTC, "
            f"for a plant of {study.site.capacity_kw:g} kW. Give kW at site.capacity_kw."
        )
    peak = rows["pv"].to_numpy().max(initial=0)
    if 0 < peak < LEAST_PEAK * np.nanmax(history.generation["pv"].output, initial=0):
        raise InputError(
            f"{path}: pv_kw never exceeds {peak * study.site.capacity_kw:g}, for a plant of "
            f"{study.site.capacity_kw:g} kW. Give kW at site.capacity_kw, not MW or shares."
        )
    return rows.with_columns(pl.col("pv").clip(lower_bound=0)).sort("interval_start")


def _period_means(rows: pl.DataFrame, history: History, span: slice = slice(None)) -> Floats:
    """The mean of `pv` over each period. Missing time is zero at night, and NaN by day."""
    starts = history.start[span].astype(np.int64)
    if rows.is_empty():
        return np.full(len(starts), np.nan)
    length = history.period_minutes * 60_000_000
    begin, end = (
        rows[name].dt.epoch("us").to_numpy() for name in ("interval_start", "interval_end")
    )
    edges = np.column_stack([begin, end]).ravel()

    def integral(rate: Floats) -> Floats:
        steps = np.column_stack([np.zeros(len(rate)), rate * (end - begin) / length])
        total = steps.ravel().cumsum()
        return np.interp(starts + length, edges, total) - np.interp(starts, edges, total)

    known = (integral(np.ones(len(rows))) > 0.999) | (history.elevation_deg[span] < 3)
    return np.where(known, integral(rows["pv"].to_numpy()).round(9), np.nan)


def _scenarios(rows: pl.DataFrame, history: History, path: str) -> dict[date, DayScenarios]:
    """The days that the file covers in full."""
    period = history.start.searchsorted(rows["interval_start"].to_numpy(), side="right") - 1
    end = history.start[-1] + np.timedelta64(history.period_minutes, "m")
    within = (period >= 0) & (rows["interval_start"].to_numpy() < end)
    dated = rows.with_columns(day=pl.Series(history.day[period])).filter(within)
    found = {}
    for (day,), of_day in dated.partition_by("day", as_dict=True).items():
        members = of_day.sort("scenario", "interval_start").partition_by("scenario")
        pv = np.array([_period_means(member, history, history.span(day)) for member in members])
        if np.isnan(pv).any():
            continue
        found[day] = DayScenarios(pv, _probabilities(members, day, path))
    return found


def _probabilities(members: list[pl.DataFrame], day: date, path: str) -> Floats:
    for member in members:
        if member["probability"].n_unique() > 1:
            raise InputError(
                f"{path}: the probability of scenario {member['scenario'][0]} changes during "
                f"{day}. Give a scenario one probability for each day on the site's clock."
            )
    weights = np.array([member["probability"][0] for member in members], dtype=np.float64)
    if np.isnan(weights).all():
        weights[:] = 1 / len(weights)
    if not abs(weights.sum() - 1) <= 0.01:
        raise InputError(
            f"{path}: the probabilities of {day} add up to {weights.sum():g}. Give each "
            "scenario one, adding up to 1, or leave the column out for equal weights."
        )
    return weights / weights.sum()
