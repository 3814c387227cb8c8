"""What PV's point models forecast from: the weather, and the sky if it were clear."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from capfirm.core.arrays import Floats, Mask
from capfirm.core.history import History
from capfirm.core.solar import plane_of_array
from capfirm.forecasting.timeline import Timeline
from capfirm.settings.site import Site

DEFAULT_TEMPERATURE_C = 20.0


@dataclass(frozen=True)
class Drivers:
    """Irradiances are in kW/m², zero at night and where there is no weather."""

    has_weather: Mask  # by day; the rest are by period
    on_panels: Floats
    clear_on_panels: Floats
    temperature_c: Floats


def refine_weather(history: History, step_minutes: float) -> History:
    """Share each irradiance reading out over its periods as a clear sky would, keeping its mean.

    Weather whose step is longer than a period is staged as stairs, too bright at one end of each
    step and too dark at the other.
    """
    periods_a_step = int(step_minutes // history.period_minutes)
    if periods_a_step < 2:
        return history
    stairs, clear = history.irradiance_w_m2, history.clear_sky_w_m2
    position = np.arange(len(stairs))
    changes = np.append(True, stairs[1:] != stairs[:-1])
    since_change = position - np.maximum.accumulate(np.where(changes, position, 0))
    step = np.cumsum(since_change % periods_a_step == 0) - 1
    mean_clear = (np.bincount(step, clear) / np.bincount(step))[step]
    share = np.divide(clear, mean_clear, out=np.ones(len(clear)), where=mean_clear > 0)
    return replace(history, irradiance_w_m2=stairs * share)


def drivers_of(timeline: Timeline, site: Site, history: History) -> Drivers:
    """Put the weather of `history` on the panels' plane. No value rests on a later period."""
    lit = timeline.can_produce & np.isfinite(history.irradiance_w_m2)
    horizontal_w_m2 = np.where(lit, np.maximum(history.irradiance_w_m2, 0), 0)

    def on_panels(ghi_w_m2: Floats) -> Floats:
        tilted = plane_of_array(
            ghi_w_m2, history.start, history.elevation_deg, history.azimuth_deg, site
        )
        return np.where(timeline.can_produce, np.nan_to_num(tilted), 0) / 1000

    # A missing temperature is the last one seen at that time of day.
    temperature = pd.Series(history.temperature_c).groupby(timeline.slot).ffill()
    return Drivers(
        timeline.complete_days(history.irradiance_w_m2),
        on_panels(horizontal_w_m2),
        on_panels(history.clear_sky_w_m2),
        temperature.fillna(DEFAULT_TEMPERATURE_C).to_numpy(),
    )
