"""Are the values of the size that the rating and the sun allow?"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.core.history import Generator
from capfirm.quality.daily_profiles import (
    DAYS_TO_SEE_THE_SUN,
    SolarDays,
    daily_peak,
    runs,
    usual_peak,
)
from capfirm.quality.finding import OUTPUT, Finding, dates

LEAST_OF_CLEAR_SKY = 0.3
LEAST_OF_CLEAR_SKY_IN_FEW_DAYS = 0.05
UNIT_FACTOR = 20  # days at this many times full sun, among ordinary ones, are in another unit
THOUSANDTH = (3e-4, 1.5e-3)  # of a good day's peak, whatever the weather
THOUSANDTH_DAYS = 7  # snow and faults do not keep to that range for so long
AIR_TEMPERATURE_C = (-70, 55)
RISES_A_FALL = 5  # of a running total, even if it restarts daily; power falls as often as it rises
LEAST_RISES = 20


@dataclass(frozen=True)
class _Quantity:
    name: str
    in_full_sun: float  # its value under 1,000 W/m²
    most: float  # that a day's peak can reach
    remedy: str

    def shown(self, value: float) -> str:
        size = f"{value:,.0f}" if value >= 100 else f"{value:.2g}"
        return f"{size} times the rating" if self is _PV else f"{size} W/m²"


_PV = _Quantity(
    "PV output",
    1,
    1.2,
    "Check pv.unit (W or kW, power or energy per interval), pv.power and site.capacity_kw. "
    "If the meter is another plant's, give that plant's rating as pv.capacity_kw.",
)
_IRRADIANCE = _Quantity(
    "Irradiance",
    1000,
    1500,
    "Check weather.irradiance_unit, weather.accumulated and weather.irradiance.",
)


def check_running_total(table: Floats, generator: Generator) -> list[Finding]:
    """A counter of energy that was taken for power. Time runs along the last axis of `table`."""
    change = np.diff(table)
    least = 1e-9 * np.nanmax(table, initial=0)  # the rounding of resampling
    rises, falls = int(np.sum(change > least)), int(np.sum(change < -least))
    if rises < max(LEAST_RISES, RISES_A_FALL * falls):
        return []
    message = (
        f"{OUTPUT[generator]} hardly ever falls, like a meter's running total. If it is one, give "
        f'its unit of energy, such as {generator}.unit = "kWh", and {generator}.counter = true. '
        f"Else check {generator}.power."
    )
    return [Finding("unit", None, None, message)]


def check_units(days: SolarDays) -> list[Finding]:
    """PV against the rating, irradiance against the sun, and temperature against the Earth's."""
    return [
        *_size(days, days.pv, _PV),
        *_size(days, days.irradiance_w_m2, _IRRADIANCE),
        *_temperature(days.table(days.history.temperature_c)),
    ]


def _size(days: SolarDays, table: Floats, quantity: _Quantity) -> list[Finding]:
    def finding(seen: str, span: tuple[date | None, date | None] = (None, None)) -> Finding:
        return Finding("unit", *span, f"{quantity.name} {seen}. {quantity.remedy}")

    peaks = daily_peak(table)
    sunlit = (np.isfinite(table) & (days.clear_sky_w_m2 > 100)).any(axis=1)
    if not peaks.any():
        return [finding("stays at zero")] if sunlit.any() else []
    rows = np.flatnonzero(peaks > 0)
    peak = usual_peak(table)

    if changes := _unit_changes(peaks[rows], peak, quantity):
        return [
            finding(
                f"reaches {quantity.shown(usual_peak(table[rows[run]]))} "
                f"{dates(*days.span(rows[run]))} only, as if its unit changed",
                days.span(rows[run]),
            )
            for run in changes
        ]
    if peak > quantity.most:
        return [finding(f"reaches {quantity.shown(peak)} on good days, which is too high")]

    clear = usual_peak(days.clear_sky_w_m2[rows]) / 1000 * quantity.in_full_sun
    enough = len(rows) >= DAYS_TO_SEE_THE_SUN
    if peak < clear * (LEAST_OF_CLEAR_SKY if enough else LEAST_OF_CLEAR_SKY_IN_FEW_DAYS):
        return [
            finding(
                f"reaches only {quantity.shown(peak)} on good days, where a clear sky gives "
                f"about {quantity.shown(clear)}"
            )
        ]
    return []


def _unit_changes(peaks: Floats, usual: float, quantity: _Quantity) -> list[Ints]:
    """Runs of days whose peaks are in another unit than those of the ordinary days around them."""
    ordinary = (peaks < quantity.most) & (peaks > quantity.in_full_sun / UNIT_FACTOR)
    if ordinary.mean() <= 0.1:
        return []
    high = runs(peaks > UNIT_FACTOR * quantity.in_full_sun, bridge=3)
    low = runs((peaks > THOUSANDTH[0] * usual) & (peaks < THOUSANDTH[1] * usual), bridge=3)
    # A dead plant's standby reading is as small, but the same every day.
    return high or [
        run for run in low if len(run) >= THOUSANDTH_DAYS and len(set(peaks[run])) > len(run) / 2
    ]


def _temperature(table: Floats) -> list[Finding]:
    known = table[np.isfinite(table)]
    if not len(known):
        return []
    low, high = np.quantile(known, [0.02, 0.98])
    if AIR_TEMPERATURE_C[0] <= low and high <= AIR_TEMPERATURE_C[1]:
        return []
    message = (
        f"Temperature runs from {low:.0f} to {high:.0f} °C, which air does not. Check "
        'weather.temperature_unit ("C", "K" or "F"), and that weather.temperature names the '
        "air's temperature and not the panels'."
    )
    return [Finding("unit", None, None, message)]
