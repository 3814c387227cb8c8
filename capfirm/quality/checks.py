"""Run the checks in order, so that one fault is not reported again as its side effects."""

from collections.abc import Collection, Mapping

import numpy as np

from capfirm.core.history import Generator, History
from capfirm.quality.daily_profiles import SolarDays
from capfirm.quality.finding import Finding
from capfirm.quality.forecasts import check_forecast
from capfirm.quality.latitude import check_latitude
from capfirm.quality.outages import check_outages
from capfirm.quality.readings import check_frozen, check_spikes
from capfirm.quality.representativeness import check_coarse, check_derived, check_seasons
from capfirm.quality.time_shifts import check_clock
from capfirm.quality.units import check_running_total, check_units
from capfirm.quality.wind import inspect_wind
from capfirm.settings.site import Period, Site


def inspect(
    history: History,
    site: Site,
    *,
    step_minutes: Mapping[Generator, float],
    simulated: Collection[str] = (),
    period: Period | None = None,
) -> list[Finding]:
    """All findings; for each generator, those that point to a misread file come first.

    Every day that is not excluded is looked at, usable or not. `step_minutes` is the step of each
    generator's files, and `simulated` names the generators that were modelled from the study's
    weather. `period` narrows only the days whose seasons are counted.
    """
    if not len(history.day):
        return []
    findings = []
    if "pv" in history.generation:
        days = SolarDays(history, site)
        if misread := check_running_total(days.pv, "pv") or check_latitude(days, site):
            return misread  # every other check would report its side effects
        findings += _inspect_pv(days, site, step_minutes["pv"], "pv" in simulated)
    if "wind" in history.generation:
        findings += inspect_wind(history, step_minutes["wind"], is_modelled="wind" in simulated)
    for generator in history.generation:
        findings += check_forecast(history, generator)
    return findings + check_seasons(history, site, period or Period())


def _inspect_pv(
    days: SolarDays, site: Site, pv_step_minutes: float, pv_simulated: bool
) -> list[Finding]:
    clock = check_clock(days.history, site, pv_step_minutes)
    unit = check_units(days)
    lit = np.isfinite(days.pv) & (days.elevation_deg > 0)
    weather_covers_pv = np.isfinite(days.irradiance_w_m2[lit]).sum() > lit.sum() / 2
    outages = check_outages(days, use_weather=bool(weather_covers_pv and not unit))
    if any(finding.first_day for finding in unit):
        outages = []  # beside days in another unit, all the rest look like one
    return [
        *clock,
        *unit,
        *check_spikes(days, clock_is_right=not clock),
        *check_frozen(days, pv_step_minutes),
        *outages,
        *check_coarse(days, pv_step_minutes),
        *check_derived(days, pv_simulated=pv_simulated),
    ]
