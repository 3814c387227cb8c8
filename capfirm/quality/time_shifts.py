"""Do the time stamps agree with the sun?

A day's clock error is how far the middle between first and last light lies from the sun's.
First and last light are diffuse, so unlike the hour of the peak they hardly depend on where the
panels face.
"""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capfirm.core.arrays import Floats, Ints
from capfirm.core.history import History
from capfirm.quality.daily_profiles import SolarDays, daily_peak
from capfirm.quality.finding import Finding, dates
from capfirm.settings.site import Site
from capfirm.settings.windows import MINUTES_A_DAY

TOLERANCE_MINUTES = 35
STEP_MINUTES = 40  # a change this large between one week and the next is the clock's
STEP_DAYS = 7
LEAST_DAYS = 2
CLOUD_MINUTES = 20  # by which clouds move one day's middle; over a stretch they average out
FIRST_LIGHT = 0.02  # of the day's peak
FIRST_LIGHT_HOURLY = 0.04  # so that an hour which is partly light counts in part
FIRST_LIGHT_WEATHER = 0.08  # often hourly too, and horizontal, so facing neither way
LENGTH_TOLERANCE_H = (-2.5, 2.0)  # beyond it a gap, snow or noise at night hides the true edges
CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)


@dataclass(frozen=True)
class _Stretch:
    """Days over which a clock is late by the same amount."""

    first_day: date
    last_day: date
    late_minutes: float
    days: int

    def exceeds(self, minutes: float) -> bool:
        return abs(self.late_minutes) > minutes + CLOUD_MINUTES / self.days


def check_clock(history: History, site: Site, pv_step_minutes: float) -> list[Finding]:
    """PV against the sun, the weather against the sun, and then one against the other."""
    hourly = max(pv_step_minutes, history.period_minutes) > 30
    pv = _clock_error(history, site, history.pv, FIRST_LIGHT_HOURLY if hourly else FIRST_LIGHT)
    weather = _clock_error(history, site, history.irradiance_w_m2, FIRST_LIGHT_WEATHER)
    blur_minutes = max(_step_minutes(history) - 60, 0) / 2  # a long step hides first light
    findings = [
        *_against_sun(_stretches(pv), 0, "PV output", "pv"),
        *_against_sun(_stretches(weather, blur_minutes), blur_minutes, "Irradiance", "weather"),
    ]
    if findings:
        return findings
    apart = {day: late - weather[day] for day, late in pv.items() if day in weather}
    remedy = (
        "Check that pv.label and weather.label say what each file's stamps mark, then pv.timezone "
        "and weather.timezone."
    )
    return [
        _finding(stretch, "PV output", "the irradiance", remedy)
        for stretch in _stretches(apart, blur_minutes)
        if stretch.exceeds(STEP_MINUTES + blur_minutes)
    ]


def _step_minutes(history: History) -> float:
    """How long the irradiance usually keeps one value in daylight."""
    light = history.irradiance_w_m2
    changes = np.flatnonzero(light[1:] != light[:-1]) + 1
    lengths = np.diff(changes)[light[changes[:-1]] > 0]
    return float(np.median(lengths)) * history.period_minutes if len(lengths) else 0.0


def _gross_clock_error(history: History, values: Floats) -> float:
    """Minutes by which the daily wave of `values` follows the sun's, within half a day."""
    light = np.where(history.excluded, 0, np.nan_to_num(values))
    if not (light > 0).any():
        return 0.0
    light = np.clip(light, 0, np.quantile(light[light > 0], 0.9))
    wave = np.exp(2j * np.pi * history.start.astype("M8[m]").astype(np.int64) / MINUTES_A_DAY)
    sun = np.sin(np.radians(history.elevation_deg))
    angle = np.angle(np.sum(light * wave) * np.conj(np.sum(sun * wave)))
    return float(angle / (2 * np.pi) * MINUTES_A_DAY)


def _clock_error(
    history: History, site: Site, values: Floats, first_light: float
) -> dict[date, float]:
    """Minutes by which `values` follow the sun, on the days whose first and last light show."""
    periods = round(_gross_clock_error(history, values) / history.period_minutes)
    gross_minutes = periods * history.period_minutes
    days = SolarDays(history, site, gross_minutes)
    middle, length = daylight(days.table(values), first_light)
    sun_middle, sun_length = daylight(
        days.table(np.roll(history.clear_sky_w_m2, periods)), first_light
    )
    late_minutes = gross_minutes + (middle - sun_middle) * history.period_minutes
    excess_h = (length - sun_length) * days.period_h
    informative = (LENGTH_TOLERANCE_H[0] < excess_h) & (excess_h < LENGTH_TOLERANCE_H[1])
    for hours in (length * days.period_h, sun_length * days.period_h):
        informative &= (hours > 3) & (hours < 21)  # polar days and nights have no edges
    informative &= (days.elevation_deg < 0).any(axis=1)
    return {days.dates[row]: float(late_minutes[row]) for row in np.flatnonzero(informative)}


def daylight(table: Floats, first_light: float) -> tuple[Floats, Floats]:
    """The middle and the length of each day's light, in periods."""
    light = np.nan_to_num(table)
    light = np.maximum(light - np.quantile(light, 0.1, axis=1, keepdims=True), 0)  # standby
    lit = np.minimum(light / np.maximum(first_light * daily_peak(light), 1e-30)[:, None], 1)
    since_dawn = np.maximum.accumulate(lit, axis=1)
    until_dusk = np.maximum.accumulate(lit[:, ::-1], axis=1)[:, ::-1]
    between = np.minimum(since_dawn, until_dusk)
    length = between.sum(axis=1)
    return between @ np.arange(table.shape[1]) / np.maximum(length, 1), length


def _stretches(lateness: dict[date, float], blur_minutes: float = 0) -> list[_Stretch]:
    """Cut the days where the clock steps."""
    if len(lateness) < LEAST_DAYS:
        return []
    days, minutes = list(lateness), np.array(list(lateness.values()))
    return [
        _Stretch(days[first], days[end - 1], float(np.median(minutes[first:end])), end - first)
        for first, end in pairwise([0, *_steps(minutes, STEP_MINUTES + blur_minutes), len(minutes)])
    ]


def _steps(minutes: Floats, least_minutes: float) -> Ints:
    """The positions at which the median of the next days differs from that of the last."""
    if len(minutes) < 2 * STEP_DAYS:
        return np.empty(0, dtype=np.int64)
    weeks = sliding_window_view(minutes, STEP_DAYS)
    median = np.median(weeks, axis=1)
    scatter = np.abs(weeks - median[:, None]).sum(axis=1)
    is_step = np.abs(median[STEP_DAYS:] - median[:-STEP_DAYS]) > least_minutes
    # Several neighbouring cuts see one step. It lies at the one that leaves the least scatter.
    candidates = np.flatnonzero(is_step)
    left = (scatter[STEP_DAYS:] + scatter[:-STEP_DAYS])[candidates]
    cuts: list[int] = []
    for position in candidates[np.argsort(left, kind="stable")]:
        if all(abs(position - cut) >= STEP_DAYS for cut in cuts):
            cuts.append(position)
    return np.sort(np.array(cuts, dtype=np.int64)) + STEP_DAYS


def _against_sun(
    stretches: list[_Stretch], blur_minutes: float, what: str, table: str
) -> list[Finding]:
    wrong = [stretch for stretch in stretches if stretch.exceeds(TOLERANCE_MINUTES + blur_minutes)]
    steps = [
        (before, after)
        for before, after in pairwise(stretches)
        if abs(after.late_minutes - before.late_minutes) > STEP_MINUTES + blur_minutes
    ]
    if steps and not wrong:  # the step is shared between both sides
        wrong = [max(step, key=lambda stretch: abs(stretch.late_minutes)) for step in steps]
    if any(_is_daylight_saving(*step) for step in steps):
        remedy = (
            "The clock steps by an hour in spring or autumn, as with daylight saving. Set "
            f"{table}.timezone to the zone that the clock really follows, with daylight saving "
            "('Europe/Paris') or without ('Etc/GMT-1'), and "
            f"{table}.ignore_offset = true if the stamps carry a wrong offset."
        )
    elif steps:
        remedy = (
            "The clock is not the same throughout. Correct these stamps in the file, or set the "
            "days aside with period.exclude."
        )
    else:
        remedy = (
            f"Check {table}.timezone (with {table}.ignore_offset = true if the stamps carry a "
            f"wrong offset), {table}.label (whether a stamp starts or ends its interval) and "
            "site.longitude (east is positive)."
        )
    return [_finding(stretch, what, "the sun", remedy) for stretch in dict.fromkeys(wrong)]


def _is_daylight_saving(before: _Stretch, after: _Stretch) -> bool:
    step_minutes = abs(after.late_minutes - before.late_minutes)
    return step_minutes < 80 and after.first_day.month in CLOCK_CHANGE_MONTHS


def _finding(stretch: _Stretch, what: str, reference: str, remedy: str) -> Finding:
    minutes = abs(stretch.late_minutes)
    size = f"{5 * round(minutes / 5)} minutes" if minutes < 100 else f"{minutes / 60:.1f} hours"
    side = "behind" if stretch.late_minutes > 0 else "ahead of"
    span = stretch.first_day, stretch.last_day
    message = f"{what} runs about {size} {side} {reference} {dates(*span)}. {remedy}"
    return Finding("clock", *span, message)
