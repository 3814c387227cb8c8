"""Days on end on which the plant gives nothing, or much less than it can.

A day's *level* is its peak over the peak that its light should give. Peaks suffer less than daily
energy from a weather forecast's errors, as most days have a bright moment.
"""

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.quality.daily_profiles import SolarDays, daily_peak, running_quantile, runs, usual_peak
from capfirm.quality.expected import fitted, light_columns
from capfirm.quality.finding import Finding, exclusion

# From the deepest up: the level that a run stays below, as a share of normal, and its least days.
TIERS = ((0.05, 2), (0.45, 4), (0.75, 7), (0.85, 14))
TIERS_WITHOUT_WEATHER = ((0.02, 3), (0.45, 10), (0.75, 21))  # cloudy weeks look like faults
LEAST_LIGHT = 0.25  # of a good day's; dimmer days say little about the plant
PROOF_OF_HEALTH = 0.2  # above the ceiling: a plant with that fault cannot give so much
AS_FORECAST = 0.85  # a day that reaches this share of its own forecast's peak was only cloudy
NORMAL_DAYS = 365
NORMAL_QUANTILE = 0.85


def check_outages(days: SolarDays, *, use_weather: bool) -> list[Finding]:
    """Total and partial outages, each reported once at the deepest tier that it reaches."""
    history = days.history
    level = against_clear_sky = _level(days, history.clear_sky_w_m2)
    tiers: tuple[tuple[float, int], ...] = TIERS_WITHOUT_WEATHER
    if use_weather:
        against_weather = _level(days, history.irradiance_w_m2)
        # Clouds that the weather foresaw lower only the first; a fault lowers both.
        level, tiers = np.maximum(level, against_weather), TIERS
    if (forecast := history.generation["pv"].own_forecast) is not None:
        foreseen = daily_peak(days.table(forecast))
        against_forecast = daily_peak(days.pv) / np.where(foreseen > 0, foreseen, np.nan)
        level = np.where(against_forecast > AS_FORECAST, np.maximum(level, 1), level)
    rows = np.flatnonzero(np.isfinite(level))
    level, against_clear_sky = level[rows], against_clear_sky[rows]

    findings = []
    free = np.ones(len(rows), dtype=bool)
    for ceiling, least_days in tiers:
        smooth = running_quantile(level, min(least_days | 1, 7))
        healthy = against_clear_sky > ceiling + PROOF_OF_HEALTH
        for run in runs(free & (smooth < ceiling), bridge=least_days // 7):
            run = _trimmed(run, level < ceiling, healthy, least_days)
            if len(run) >= least_days:
                findings.append(_finding(days, rows[run], float(np.median(level[run]))))
                free[run[0] : run[-1] + 1] = False
    return sorted(findings, key=lambda finding: str(finding.first_day))


def _trimmed(run: Ints, low: Mask, healthy: Mask, reach: int) -> Ints:
    """The run without the cloudy days that lie beyond a healthy one near either end."""
    proofs = run[0] + np.flatnonzero(healthy[run[0] : run[-1] + 1])
    first = proofs[proofs < run[0] + reach].max(initial=run[0])
    last = proofs[proofs > run[-1] - reach].min(initial=run[-1])
    inside = run[(first <= run) & (run <= last)]
    ends = np.flatnonzero(low[inside])
    return inside[ends[0] : ends[-1] + 1] if len(ends) else inside[:0]


def _level(days: SolarDays, ghi_w_m2: Floats) -> Floats:
    """Each day's level as a share of the plant's normal one; NaN where it cannot be told."""
    pv = np.minimum(days.pv, usual_peak(days.pv))
    expected = fitted(light_columns(days, ghi_w_m2), pv)
    seen = np.where(np.isfinite(pv), expected, np.nan)
    possible = np.minimum(daily_peak(seen), usual_peak(pv))  # an inverter may clip
    informative = (possible > LEAST_LIGHT * usual_peak(expected)) & (
        np.nansum(seen, axis=1) > 0.7 * np.nansum(expected, axis=1)
    )
    level = np.full(len(pv), np.nan)
    ratio = daily_peak(pv)[informative] / possible[informative]
    normal = running_quantile(running_quantile(ratio, 7), NORMAL_DAYS, NORMAL_QUANTILE)
    level[informative] = ratio / np.maximum(
        normal, 0.5
    )  # so that a dead year is not its own normal
    return level


def _finding(days: SolarDays, rows: Ints, level: float) -> Finding:
    first_day, last_day = days.span(rows)
    seen = "next to nothing" if level < 0.05 else f"about {100 * (1 - level):.0f} % below normal"
    message = (
        f"PV output is {seen} for {(last_day - first_day).days + 1} days: an outage, snow, or "
        "weather much cloudier than the data say. If the plant that you bid would not suffer it, "
        f"set {exclusion(first_day, last_day)}."
    )
    return Finding("outage", first_day, last_day, message)
