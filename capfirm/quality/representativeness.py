"""Data that are right, but make the plant look better or safer than it is."""

from calendar import month_name
from datetime import date

import numpy as np

from capfirm.core.arrays import Floats, Times
from capfirm.core.history import History
from capfirm.core.seasons import SEASONS, season_of
from capfirm.core.solar import sun_at
from capfirm.quality.daily_profiles import SolarDays, usual_peak
from capfirm.quality.expected import fitted, light_columns
from capfirm.quality.finding import Finding
from capfirm.settings.site import Period, Site

HOURLY_MINUTES = 50  # and more
LEAST_PERIODS = 50
ROUNDING = 2e-4  # of the peak; a clear day bends ten times more from one quarter hour to the next
BLOCK_H = 2  # means over blocks forgive the different resampling of PV and weather
LEAST_DAYS = 5
UNEXPLAINED = 0.25  # of the PV's departures from clear sky; real forecasts leave well over this
LEAST_DAYS_A_SEASON = 30
LEAST_DAYS_A_MONTH = 10  # with wind, whose months differ more than a season's days can show
YEAR_DAYS = 360  # a year, less the days that a time zone or an export cuts off its ends


def check_coarse(days: SolarDays, pv_step_minutes: float) -> list[Finding]:
    """PV that is hourly or coarser, also when it was repeated or interpolated to a finer step."""
    if days.history.period_minutes >= HOURLY_MINUTES:
        return []  # the tender itself settles hourly means
    if pv_step_minutes >= HOURLY_MINUTES:
        seen = f"PV readings are {pv_step_minutes:g} minutes apart"
    elif _minutes_between_bends(days) >= HOURLY_MINUTES:
        seen = "PV readings look like hourly ones repeated or interpolated to a finer step"
    else:
        return []
    message = (
        f"{seen}. That smooths away passing clouds, so penalties and battery cycles come out too "
        "low. Give pv.path readings of 15 minutes or finer if you can."
    )
    return [Finding("coarse", None, None, message)]


def check_derived(days: SolarDays, *, pv_simulated: bool) -> list[Finding]:
    """PV that follows the weather more closely than it can follow any forecast."""
    if not np.isfinite(days.irradiance_w_m2).any():
        return []
    if pv_simulated:
        seen = "The PV is modelled from the very weather that serves as its forecast"
    elif _follows_weather(days):
        seen = (
            "The PV follows the irradiance almost exactly, as if it was modelled from it or the "
            "irradiance was measured on site"
        )
    else:
        return []
    message = (
        f"{seen}. Forecast errors and penalties come out far too low. Give weather.path real "
        "day-ahead forecasts and pv.path an independent series, or remove [weather] to forecast "
        "from the PV's history."
    )
    return [Finding("derived", None, None, message)]


def check_seasons(history: History, site: Site, period: Period) -> list[Finding]:
    """Days to simulate that leave out part of the year."""
    first, last = np.array([period.start or date.min, period.end or date.max], dtype="M8[D]")
    simulated = history.usable & (first <= history.day) & (history.day <= last)
    usable = np.unique(history.day[simulated])
    if "wind" in history.generation and len(usable):
        return _check_year_of_wind(usable)
    counts = np.bincount(season_of(usable), minlength=len(SEASONS))
    thin = [
        f"{count or 'none'} in {season}"
        for season, count in zip(SEASONS, counts, strict=True)
        if count < LEAST_DAYS_A_SEASON
    ]
    if not thin or not len(usable):
        return []
    year = np.arange("2021-01-01T00:30", "2022-01-01", 60, dtype="M8[m]")
    bias = history.clear_sky_w_m2[simulated].mean() / sun_at(year, site).clear_sky_w_m2.mean()
    message = (
        f"The {len(usable)} usable day(s) to simulate miss part of the year: {', '.join(thin)}. "
        f"A clear sky gives {100 * bias:.0f} % of its yearly mean on them, and annual figures are "
        "scaled up from them. Give pv.path a whole year, and let period.start and period.end "
        "span it."
    )
    return [Finding("season", usable[0].item(), usable[-1].item(), message)]


def _check_year_of_wind(days: Times) -> list[Finding]:
    """Days that span less than a year, or leave out most of a month."""
    counts = np.bincount(days.astype("M8[M]").astype(np.int64) % 12, minlength=12)
    thin = [month_name[int(month) + 1] for month in np.flatnonzero(counts < LEAST_DAYS_A_MONTH)]
    if not thin and days[-1] - days[0] + 1 >= np.timedelta64(YEAR_DAYS, "D"):
        return []
    lacking = f", with few or none in {', '.join(thin)}" if thin else ""
    message = (
        f"The {len(days)} usable day(s) to simulate are less than a year{lacking}. Wind differs "
        "much from month to month, and annual figures are scaled up from these days alone. Give "
        "a whole year of every input, and let period.start and period.end span it."
    )
    return [Finding("season", days[0].item(), days[-1].item(), message)]


def _minutes_between_bends(days: SolarDays) -> float:
    """How long the PV stays level, or on one straight line, on average; zero if unknown."""
    peak = usual_peak(days.pv)
    pv = np.where((days.pv > 0.05 * peak) & (days.pv < 0.9 * peak), days.pv, np.nan)  # unclipped
    longest = 0.0
    for order in (1, 2):
        change = np.abs(np.diff(pv, order, axis=1))
        change = change[np.isfinite(change)]
        if len(change) >= LEAST_PERIODS:
            least = ROUNDING * peak * min(4 * days.period_h, 1) ** order
            bends = max(int(np.sum(change > least)), 1)
            longest = max(longest, days.history.period_minutes * len(change) / bends)
    return longest


def _follows_weather(days: SolarDays) -> bool:
    history = days.history
    pv = np.where(np.isfinite(days.irradiance_w_m2), days.pv, np.nan)
    pv = _block_means(days, np.where(days.elevation_deg > 0, pv, np.nan))
    if np.isfinite(pv).any(axis=1).sum() < LEAST_DAYS:
        return False

    def misfit(ghi_w_m2: Floats) -> float:
        columns = _block_means(days, light_columns(days, ghi_w_m2))
        return float(np.nanmean(np.abs(pv - fitted(columns, pv))))

    return misfit(history.irradiance_w_m2) < UNEXPLAINED * misfit(history.clear_sky_w_m2)


def _block_means(days: SolarDays, table: Floats) -> Floats:
    size = max(round(BLOCK_H / days.period_h), 1)
    blocks = table.shape[1] // size
    shape = (len(table), blocks, size, *table.shape[2:])
    return np.asarray(table[:, : blocks * size].reshape(shape).mean(axis=2))
