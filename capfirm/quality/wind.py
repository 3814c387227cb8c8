"""Checks of a wind farm's readings. None of them looks at the sun.

Levels are shares of the farm's *peak*: the output that it exceeds in one period out of 200.
"""

from datetime import date

import numpy as np
import pandas as pd

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.core.history import History
from capfirm.quality.daily_profiles import runs
from capfirm.quality.finding import Finding, dates, exclusion
from capfirm.quality.forecasts import LEAST_DAYS, expected_output, measured
from capfirm.quality.representativeness import HOURLY_MINUTES
from capfirm.quality.units import check_running_total

PEAK_QUANTILE = 0.995
PEAK_OF_RATING = (0.3, 1.1)  # a farm's peak lies between these shares of its rating
LEAST_PEAK_IN_FEW_DAYS = 0.005
SETTLED_DAYS = 28  # in fewer days, a low peak or a high mean speed may be the weather's doing
MEAN_SPEED_M_S = (2.2, 11.5)  # of any site worth building on, at 10 m or at the hub
MEAN_SPEED_IN_FEW_DAYS_M_S = (1, 18)
HALF_POWER_M_S = (3, 13)  # the speed, at any height, at which a farm gives half its peak
IDLE, FULL = 0.02, 0.9  # below and above these levels, steady output is normal
FROZEN_H, FROZEN_SPEED_H = 3, 12
OUTAGE_H, OUTAGE_WIND = 6, 0.4  # idle for this long, while this level or more is expected
OUTAGE_WITHOUT_FORECAST_H = 96  # calms seldom last as long
STOPPED = 0.002  # a level that counts as no output at all
LIMIT_H, LIMIT_BAND = 4, 0.01  # free output does not stay within this band for so long
DERATED_DAYS, DERATED, WINDY = 5, 0.65, 0.7  # windy days in a row that peak this far below forecast
NEGATIVE_PRICE_H, NEGATIVE_PRICE_LOSS = 24, 0.15  # hours of negative prices, and the loss in them
LEAST_FORECAST_ERROR = 0.25  # of the output's spread; real day-ahead forecasts leave about 0.5
BRIDGE_DAYS = 7  # flagged days this close make one finding
MOST_FINDINGS = 5  # of one kind; more are summed up in one


def inspect_wind(history: History, step_minutes: float, *, is_modelled: bool) -> list[Finding]:
    """Findings about the wind output and the wind speed, those on a misread file first."""
    output = measured(history, "wind")
    speed = np.where(history.excluded, np.nan, history.wind_speed_m_s)
    if np.isnan(output).all():
        return []
    peak = float(np.nanquantile(output, PEAK_QUANTILE))
    findings = _check_speed_unit(history, speed, output, 0 if is_modelled else peak)
    frozen_speed = _steady(history, speed, FROZEN_SPEED_H) & (speed > 1)
    findings += _spells(history, frozen_speed, "frozen", "Wind speed stays at one value", _LOGGER)
    if is_modelled and np.isfinite(speed).any():
        findings.append(Finding("derived", None, None, _MODELLED))
    elif misread := check_running_total(output, "wind") or _check_rating(history, output, peak):
        findings += misread
    elif not is_modelled:
        expected = expected_output(history, "wind")
        findings += _check_operation(history, output / peak, expected / peak, step_minutes)
        if history.generation["wind"].own_forecast is None:
            findings += _check_measured_speed(history, output, expected)
    if step_minutes >= HOURLY_MINUTES > history.period_minutes:
        message = (
            f"Wind readings are {step_minutes:g} minutes apart. That smooths away gusts and lulls, "
            "so penalties and battery cycles come out too low. Give wind.path readings of 15 "
            "minutes or finer if you can."
        )
        findings.append(Finding("coarse", None, None, message))
    return findings


_LOGGER = "as when a logger repeats its last reading"
_MODELLED = (
    "The wind output is modelled from the very wind speed that serves as its forecast. Forecast "
    "errors and penalties come out far too low. Give wind.path a nearby farm's readings if you can."
)


def _is_settled(history: History, values: Floats) -> bool:
    return bool(np.isfinite(values).sum() * history.period_minutes >= SETTLED_DAYS * 1440)


def _check_rating(history: History, output: Floats, peak: float) -> list[Finding]:
    least = PEAK_OF_RATING[0] if _is_settled(history, output) else LEAST_PEAK_IN_FEW_DAYS
    if least <= peak <= PEAK_OF_RATING[1]:
        return []
    message = (
        f"Wind output peaks at {peak:.2g} times the rating, where a wind farm comes close to 1. "
        "Check wind.unit (kW or MW, power or energy per interval) and wind.power, and give the "
        "metered farm's rating as wind.capacity_kw."
    )
    return [Finding("unit", None, None, message)]


def _check_speed_unit(
    history: History, speed: Floats, output: Floats, peak: float
) -> list[Finding]:
    """The speed against the Earth's winds and, if there is a `peak`, against the farm's output."""
    if np.isnan(speed).all():
        return []
    mean = np.nanmean(speed)
    low, high = MEAN_SPEED_M_S if _is_settled(history, speed) else MEAN_SPEED_IN_FEW_DAYS_M_S
    at_half = speed[np.isfinite(speed) & (np.abs(output - peak / 2) < peak / 10)]
    if not low < mean < high:
        seen = f"Wind speed averages {mean:.1f} m/s"
    elif len(at_half) * history.period_minutes >= 1440 and not (
        HALF_POWER_M_S[0] < np.median(at_half) < HALF_POWER_M_S[1]
    ):
        seen = (
            f"The farm gives half its peak output at a wind speed of {np.median(at_half):.1f} m/s"
        )
    else:
        return []
    message = (
        f"{seen}, which suggests another unit. Check weather.wind_speed, and set "
        'weather.wind_speed_unit to "m/s", "km/h", "knots" or "mph".'
    )
    return [Finding("unit", None, None, message)]


def _check_measured_speed(history: History, output: Floats, expected: Floats) -> list[Finding]:
    """A wind speed that explains the output better than any day-ahead forecast can."""
    both = np.isfinite(output + expected)
    if both.sum() * history.period_minutes < LEAST_DAYS * 1440:
        return []
    if np.std((output - expected)[both]) >= LEAST_FORECAST_ERROR * np.std(output[both]):
        return []
    message = (
        "Wind output follows the wind speed almost exactly, as if the speed was measured at the "
        "farm. Forecast errors and penalties come out far too low. Give weather.wind_speed a real "
        "day-ahead forecast, or remove it to forecast from the farm's history."
    )
    return [Finding("derived", None, None, message)]


def _check_operation(
    history: History, level: Floats, expected: Floats, step_minutes: float
) -> list[Finding]:
    """Frozen readings, outages and curtailment. `expected` is NaN where there is no forecast."""
    is_partial = (level > IDLE) & (level < FULL)
    frozen = is_partial & _steady(history, level, max(FROZEN_H, 4 * step_minutes / 60))
    limit_hours = max(LIMIT_H, 8 * step_minutes / 60)
    is_held = (level > 5 * IDLE) & (level < FULL) & ~(expected < level)
    limited = is_held & _steady(history, level, limit_hours, LIMIT_BAND) & ~frozen
    stopped = _stopped(history, level, expected)
    derated = _derated(history, np.where(stopped | frozen, np.nan, level), expected)
    limit = "as when the grid limits the farm or some turbines are out of service"
    return [
        *_spells(
            history,
            frozen,
            "frozen",
            "Wind output stays at one value",
            f"{_LOGGER} or the grid curtails the farm",
        ),
        *_spells(history, stopped, "outage", "Wind output is nil", "as in an outage or under ice"),
        *_spells(
            history, limited | derated, "curtailment", "Wind output stays below a ceiling", limit
        ),
        *_check_negative_prices(history, level, expected),
    ]


def _steady(history: History, values: Floats, hours: float, band: float = 1e-9) -> Mask:
    """The periods of every stretch of `hours` in which the values keep within `band`."""
    width = max(round(hours * 60 / history.period_minutes), 3)
    window = pd.Series(values).rolling(width)
    ends = (window.max() - window.min() <= band).to_numpy()
    return np.asarray(np.convolve(ends, np.ones(width))[width - 1 :] > 0)


def _stopped(history: History, level: Floats, expected: Floats) -> Mask:
    """Spells without output that a calm does not explain."""
    stopped = np.zeros(len(level), dtype=bool)
    for spell in runs(level < STOPPED):
        hours = len(spell) * history.period_minutes / 60
        windy_hours = np.sum(expected[spell] > OUTAGE_WIND) * history.period_minutes / 60
        is_calm = np.all(expected[spell] < 5 * IDLE)
        stopped[spell] = windy_hours >= OUTAGE_H or (
            hours >= OUTAGE_WITHOUT_FORECAST_H and not is_calm
        )
    return stopped


def _derated(history: History, level: Floats, expected: Floats) -> Mask:
    """Stretches in which every windy day peaks well below its forecast."""
    both = pd.DataFrame({"level": level, "expected": np.where(np.isnan(level), np.nan, expected)})
    peaks = both.groupby(history.day).max()
    windy = peaks[peaks["expected"] > WINDY]
    derated = np.zeros(len(level), dtype=bool)
    for run in runs((windy["level"] < DERATED * windy["expected"]).to_numpy()):
        if len(run) >= DERATED_DAYS:
            first, last = windy.index.to_numpy()[run[[0, -1]]]
            derated |= (first <= history.day) & (history.day <= last)
    return derated


def _check_negative_prices(history: History, level: Floats, expected: Floats) -> list[Finding]:
    """Output that falls short of its forecast when the market price is negative."""
    if history.market_eur_per_mwh is None:
        return []
    windy = np.isfinite(level) & (expected > OUTAGE_WIND)
    negative, others = (
        windy & side for side in (history.market_eur_per_mwh < 0, history.market_eur_per_mwh >= 0)
    )
    if min(negative.sum(), others.sum()) * history.period_minutes < NEGATIVE_PRICE_H * 60:
        return []
    at_negative, at_others = (level[at].sum() / expected[at].sum() for at in (negative, others))
    if at_negative >= (1 - NEGATIVE_PRICE_LOSS) * at_others:
        return []
    message = (
        f"Against its forecast, wind output is {100 * (1 - at_negative / at_others):.0f} % lower "
        "at negative prices than at other times. The farm seems to be curtailed then, so its "
        "readings understate the wind. Name a column of available power in wind.power if you can."
    )
    return [Finding("curtailment", None, None, message)]


def _spells(history: History, flagged: Mask, check: str, seen: str, why: str) -> list[Finding]:
    """A finding for each group of flagged periods, or one for all if the groups are many."""
    groups = runs(flagged, BRIDGE_DAYS * 1440 // history.period_minutes)
    findings = []
    for periods in [np.flatnonzero(flagged)] if len(groups) > MOST_FINDINGS else groups:
        span = _span(history, periods)
        hours = len(periods) * history.period_minutes / 60
        remedy = f"set {exclusion(*span)}"
        if len(groups) > MOST_FINDINGS:
            remedy = "blank those readings, or list their days in period.exclude"
        message = (
            f"{seen} for {hours:,.0f} hours {dates(*span)}, {why}. If that would not happen to "
            f"the plant that you bid, {remedy}."
        )
        findings.append(Finding(check, *span, message))
    return findings


def _span(history: History, periods: Ints) -> tuple[date, date]:
    return history.day[periods[0]].item(), history.day[periods[-1]].item()
