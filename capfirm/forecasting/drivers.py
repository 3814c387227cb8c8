"""What the point models forecast from: the weather, and the sky if it were clear."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from capfirm.arrays import Floats, Mask
from capfirm.forecasting.timeline import Timeline
from capfirm.settings.site import Site
from capfirm.solar import plane_of_array

DEFAULT_TEMPERATURE_C = 20.0


@dataclass(frozen=True)
class Drivers:
    """Irradiances are in kW/m², zero at night and on days without weather."""

    has_weather: Mask  # by day; the rest are by period
    horizontal: Floats
    on_panels: Floats
    clear_on_panels: Floats
    temperature_c: Floats


def drivers_of(timeline: Timeline, site: Site) -> Drivers:
    """Put the weather on the plane of the panels. No value rests on a later day."""
    history = timeline.history
    has_weather = timeline.complete_days(history.irradiance_w_m2)
    lit = timeline.daytime & has_weather[timeline.row]
    horizontal_w_m2 = np.where(lit, np.maximum(history.irradiance_w_m2, 0), 0)

    def on_panels(ghi_w_m2: Floats) -> Floats:
        tilted = plane_of_array(
            ghi_w_m2, history.start, history.elevation_deg, history.azimuth_deg, site
        )
        return np.where(timeline.daytime, np.nan_to_num(tilted), 0) / 1000

    # A missing temperature is the last one seen at that time of day.
    temperature = pd.Series(history.temperature_c).groupby(timeline.slot).ffill()
    return Drivers(
        has_weather,
        horizontal_w_m2 / 1000,
        on_panels(horizontal_w_m2),
        on_panels(history.clear_sky_w_m2),
        temperature.fillna(DEFAULT_TEMPERATURE_C).to_numpy(),
    )
