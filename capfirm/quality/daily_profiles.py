"""The history as tables with a row a day, and the robust statistics that the checks share."""

from datetime import date

import numpy as np
import pandas as pd

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.core.history import History
from capfirm.settings.site import Site
from capfirm.settings.windows import MINUTES_A_DAY

DAYS_TO_SEE_THE_SUN = 14  # in fewer, a low peak may be the weather's doing


class SolarDays:
    """Rows of 24 hours around mean solar noon, or around `late_minutes` after it.

    Daylight is then in one piece whatever the study's clock. Excluded days are blank, so a finding
    goes away once its days are excluded.
    """

    def __init__(self, history: History, site: Site, late_minutes: float = 0) -> None:
        self.history = history
        self.period_h = history.period_minutes / 60
        width = MINUTES_A_DAY // history.period_minutes
        minutes = history.start.astype("M8[m]").astype(np.int64)
        solar_minutes = (minutes + 4 * site.longitude - late_minutes) % MINUTES_A_DAY
        noons = np.flatnonzero((solar_minutes - 720) % MINUTES_A_DAY < history.period_minutes)
        periods = noons[:, None] + np.arange(width) - width // 2
        self._periods = np.clip(periods, 0, len(minutes) - 1)
        self._blank = (periods != self._periods) | history.excluded[self._periods]
        self.dates: list[date] = history.day[noons].tolist()

        self.pv = self.table(np.where(history.pv_filled, np.nan, history.pv))
        self.irradiance_w_m2 = self.table(history.irradiance_w_m2)
        self.clear_sky_w_m2 = self.table(history.clear_sky_w_m2)
        self.elevation_deg = self.table(history.elevation_deg)

    def table(self, values: Floats) -> Floats:
        """One of the history's arrays as (day, period)."""
        return np.where(self._blank, np.nan, values[self._periods])

    def span(self, rows: Ints) -> tuple[date, date]:
        """The dates of the first and the last of `rows`."""
        return self.dates[rows[0]], self.dates[rows[-1]]


def daily_peak(table: Floats) -> Floats:
    """Each day's third-highest value, which a spike or two do not move. Blanks count as zero."""
    return np.sort(np.nan_to_num(table), axis=1)[:, -min(3, table.shape[1])]


def usual_peak(table: Floats) -> float:
    """The peak of a good day: 95 % of the days that have any output stay below it."""
    peaks = daily_peak(table)
    return float(np.quantile(peaks[peaks > 0], 0.95)) if peaks.any() else 0.0


def running_quantile(values: Floats, width: int, level: float = 0.5) -> Floats:
    """The quantile of the `width` values around each."""
    return pd.Series(values).rolling(width, center=True, min_periods=1).quantile(level).to_numpy()


def runs(flagged: Mask, bridge: int = 0) -> list[Ints]:
    """The flagged positions in groups of neighbours, joined across `bridge` unflagged ones."""
    positions = np.flatnonzero(flagged)
    groups = np.split(positions, np.flatnonzero(np.diff(positions) > bridge + 1) + 1)
    return [group for group in groups if len(group)]
