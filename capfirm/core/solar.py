"""Where the sun is and what a clear sky would give, from pvlib."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
import pvlib

from capfirm.core.arrays import Floats, Times

# A usual utility-scale tracker. It turns back at low sun, so that no row shades the next.
TRACKER_LIMIT_DEG = 55
TRACKER_GROUND_COVER = 0.35  # width of a row over the distance between rows


class Site(Protocol):
    """Where the panels stand and face, as in a study's `[site]`."""

    @property
    def latitude(self) -> float: ...
    @property
    def longitude(self) -> float: ...
    @property
    def tilt_deg(self) -> float | None: ...
    @property
    def azimuth_deg(self) -> float | None: ...
    @property
    def is_flat(self) -> bool: ...


@dataclass(frozen=True)
class Sun:
    """One value for each instant asked for."""

    elevation_deg: Floats
    azimuth_deg: Floats
    clear_sky_w_m2: Floats  # global horizontal


def sun_at(instants: Times, site: Site) -> Sun:
    """The sun at naive UTC `instants`. Clear sky is Ineichen's, with pvlib's bundled turbidity."""
    times = pd.DatetimeIndex(instants, tz="UTC").as_unit("ns")
    place = pvlib.location.Location(site.latitude, site.longitude)
    position = place.get_solarposition(times, method="ephemeris")
    clear = place.get_clearsky(times, solar_position=position)
    return Sun(
        position["apparent_elevation"].to_numpy(),
        position["azimuth"].to_numpy(),
        np.nan_to_num(clear["ghi"].to_numpy()),
    )


def plane_of_array(
    ghi_w_m2: Floats, instants: Times, elevation_deg: Floats, azimuth_deg: Floats, site: Site
) -> Floats:
    """Irradiance on the panels in W/m² (Erbs, then Hay-Davies); horizontal if they are flat."""
    if site.is_flat:
        return ghi_w_m2
    day_of_year = (instants.astype("M8[D]") - instants.astype("M8[Y]")).astype(np.int64) + 1
    zenith = 90 - elevation_deg
    split = pvlib.irradiance.erbs(ghi_w_m2, zenith, day_of_year)
    total = pvlib.irradiance.get_total_irradiance(
        *_orientation(zenith, azimuth_deg, site),
        zenith,
        azimuth_deg,
        dni=split["dni"],
        ghi=ghi_w_m2,
        dhi=split["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(day_of_year),
        model="haydavies",
    )
    return np.asarray(total["poa_global"], dtype=np.float64)


def _orientation(
    zenith_deg: Floats, azimuth_deg: Floats, site: Site
) -> tuple[Floats | float, Floats | float]:
    """The tilt and azimuth of panels that are not flat. Trackers lie level at night."""
    if site.tilt_deg is not None and site.azimuth_deg is not None:
        return site.tilt_deg, site.azimuth_deg
    angles = pvlib.tracking.singleaxis(
        zenith_deg, azimuth_deg, max_angle=TRACKER_LIMIT_DEG, gcr=TRACKER_GROUND_COVER
    )
    return np.nan_to_num(angles["surface_tilt"]), np.nan_to_num(angles["surface_azimuth"])
