"""Does a generator's output agree with what forecasts it, in size and in time?"""

import numpy as np
import pandas as pd

from capfirm.core.arrays import Floats, Mask
from capfirm.core.history import Generator, History
from capfirm.quality.finding import OUTPUT, Finding, dates

LEAST_DAYS = 7  # of output beside its forecast, to compare the two
SIZE_FACTOR = 2  # no forecast is this many times too high or too low for weeks
COPY_ERROR = 0.02  # of the mean output; every real day-ahead forecast errs by more
HARMLESS_GAP_MINUTES = 180  # of a day's forecast, as at the ends of a file
CURVE_BINS = 20  # of equally many periods, for the power curve that the checks compare with
LONGEST_SHIFT_H = 26  # a date that is off by one, and a clock change
LEAST_SHIFT_MINUTES = 45  # the stamps of hourly files leave half an hour open
RAMP_H = 3  # changes over this long show a shift more sharply than the levels do
CERTAINTY = 3  # standard errors, over the days, by which a shift must improve the fit
SUMMER_MONTHS, WINTER_MONTHS = (4, 5, 6, 7, 8, 9), (11, 12, 1, 2)  # each on one clock


def measured(history: History, generator: Generator) -> Floats:
    """The output as read: NaN where it was filled in or its day is excluded."""
    production = history.generation[generator]
    return np.where(production.is_filled | history.excluded, np.nan, production.output)


def expected_output(history: History, generator: Generator) -> Floats:
    """The user's forecast, or else the wind farm's median output at each wind speed; else NaN."""
    if (forecast := history.generation[generator].own_forecast) is not None:
        return forecast
    output, speed = measured(history, generator), history.wind_speed_m_s
    known = np.isfinite(output + speed)
    if generator != "wind" or known.sum() < CURVE_BINS:
        return np.full(len(output), np.nan)
    bins = np.array_split(np.flatnonzero(known)[np.argsort(speed[known])], CURVE_BINS)
    medians = [(np.median(speed[periods]), np.median(output[periods])) for periods in bins]
    return np.asarray(np.interp(speed, *np.transpose(medians)))


def check_forecast(history: History, generator: Generator) -> list[Finding]:
    """The output against the user's forecast or, for wind without one, against the wind speed."""
    has_own = history.generation[generator].own_forecast is not None
    output, expected = measured(history, generator), expected_output(history, generator)
    both = np.isfinite(output + expected)
    if not both.any():
        return []
    what, section = ("its forecast", f"{generator}.forecast")
    if not has_own:
        what, section = "the wind speed", "weather"
    findings = _check_coverage(history, generator, expected, what, section)
    if both.sum() * history.period_minutes < LEAST_DAYS * 1440:
        return findings
    if has_own:
        findings += _check_size(output[both], expected[both], generator)
    return findings + _check_clock(history, generator, output, expected, what, section)


def _check_coverage(
    history: History, generator: Generator, expected: Floats, what: str, section: str
) -> list[Finding]:
    lacking, counts = np.unique(
        history.day[history.usable & np.isnan(expected)], return_counts=True
    )
    days = lacking[counts * history.period_minutes > HARMLESS_GAP_MINUTES].tolist()
    if not days:
        return []
    message = (
        f"{OUTPUT[generator]} lacks {what} on {len(days)} usable day(s) "
        f"{dates(days[0], days[-1])}. They get a simpler forecast, whose errors are larger. Give "
        f"{section}.path those days, or set them aside with period.exclude."
    )
    return [Finding("forecast", days[0], days[-1], message)]


def _check_size(output: Floats, forecast: Floats, generator: Generator) -> list[Finding]:
    mean, key = output.mean(), f"{generator}.forecast"
    if mean > 0 and not 1 / SIZE_FACTOR < forecast.mean() / mean < SIZE_FACTOR:
        message = (
            f"{key} averages {forecast.mean() / mean:.2g} times the output. Check {key}.unit, "
            f"{key}.capacity_kw and {key}.power."
        )
        return [Finding("unit", None, None, message)]
    if np.abs(forecast - output).mean() < COPY_ERROR * mean:
        message = (
            f"{key} is almost the output itself, so forecast errors and penalties come out far "
            f"too low. Name a real day-ahead forecast in {key}.power."
        )
        return [Finding("derived", None, None, message)]
    return []


def _check_clock(
    history: History,
    generator: Generator,
    output: Floats,
    expected: Floats,
    what: str,
    section: str,
) -> list[Finding]:
    """A shift that holds all year, or in only the summer or the winter, as daylight saving does."""
    month = history.day.astype("M8[M]").astype(np.int64) % 12 + 1
    for when, periods in (
        ("", month > 0),
        (" from April to September", np.isin(month, SUMMER_MONTHS)),
        (" from November to February", np.isin(month, WINTER_MONTHS)),
    ):
        if minutes := _shift_minutes(history, output, expected, periods):
            message = (
                f"{OUTPUT[generator]} runs about {abs(minutes)} minutes "
                f"{'behind' if minutes > 0 else 'ahead of'} {what}{when}. Check "
                f"{generator}.timezone and {section}.timezone, and that {generator}.label and "
                f"{section}.label say what each file's stamps mark."
            )
            return [Finding("clock", None, None, message)]
    return []


def _shift_minutes(history: History, output: Floats, expected: Floats, periods: Mask) -> int:
    """By how much the output's ramps lag the expected ones in `periods`; 0 unless that is clear."""
    per_hour = 60 / history.period_minutes
    width, reach = max(round(RAMP_H * per_hour), 1), round(LONGEST_SHIFT_H * per_hour)
    ramps, expected_ramps = (
        pd.Series(values).diff(width).fillna(0).to_numpy() for values in (output, expected)
    )
    ramps, padded = ramps * periods, np.pad(expected_ramps, reach)
    # By Fourier transform, as numpy's own correlation stalls on a busy machine's threads.
    size = 2 ** len(padded).bit_length()
    products = np.fft.irfft(np.fft.rfft(padded, size) * np.fft.rfft(ramps, size).conj())
    start = int(products[: 2 * reach + 1].argmax())
    minutes = (reach - start) * history.period_minutes
    if abs(minutes) < LEAST_SHIFT_MINUTES:
        return 0
    gain = ramps * (padded[start : start + len(ramps)] - expected_ramps)
    by_day = np.bincount((history.day - history.day[0]).astype(np.int64), gain)
    by_day = by_day[by_day != 0]
    is_clear = len(by_day) >= LEAST_DAYS and (
        by_day.mean() > CERTAINTY * by_day.std() / np.sqrt(len(by_day))
    )
    return minutes if is_clear else 0
