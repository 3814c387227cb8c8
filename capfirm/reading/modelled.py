"""Output modelled from the weather: PV through pvlib, and wind through a power curve."""

import re

import numpy as np
import polars as pl

from capfirm.core.errors import InputError
from capfirm.reading.power_curves import PowerCurve
from capfirm.settings.inputs import Weather, Wind, listed
from capfirm.settings.site import Site

# PVWatts version 5: a standard module, the default losses and inverter.
_GAMMA_PER_C = -0.0037
_LOSSES = 0.14
_INVERTER_EFFICIENCY = 0.96
_AIR_C = 20.0  # where the weather has no temperature
_NEAR = "3h"  # a temperature further than this from the interval is not used
# The height in a name: a round number as in WS_100 or u10, or any number of metres as in "at 78m".
_HEIGHT_IN_NAME = re.compile(
    r"(?<![\d.])((?:[1-9]0|[12]\d[05])(?![\d.]|[ _]?min)|\d{1,3}(?=[ _]?m(?![a-z/])))", re.I
)


def model_pv(weather: pl.DataFrame, site: Site) -> pl.DataFrame:
    """PVWatts output in kW of a plant of `site.capacity_kw`, for each interval of irradiance.

    `weather` and the result are laid out like `FileReadings.frame`. An interval that is given
    more than once takes the mean. Cell temperature is Faiman's, at a wind of 1 m/s.
    """
    import pvlib

    from capfirm.core.solar import plane_of_array, sun_at

    light = _by_middle(weather, "irradiance_w_m2")
    if light.is_empty():
        raise InputError("pv.from_weather needs irradiance, and the weather files hold none.")
    air = _by_middle(weather, "temperature_c").drop_nulls().select("middle", air_c="value")
    both = light.join_asof(air, on="middle", strategy="nearest", tolerance=_NEAR)

    instants = both["middle"].dt.replace_time_zone(None).to_numpy()
    sun = sun_at(instants, site)
    ghi_w_m2 = both["value"].fill_null(0).clip(0).to_numpy()
    poa_w_m2 = plane_of_array(ghi_w_m2, instants, sun.elevation_deg, sun.azimuth_deg, site)
    cell_c = pvlib.temperature.faiman(poa_w_m2, both["air_c"].fill_null(_AIR_C).to_numpy())
    dc_kw = pvlib.pvsystem.pvwatts_dc(poa_w_m2, cell_c, site.capacity_kw, _GAMMA_PER_C)
    ac_kw = pvlib.inverter.pvwatts(
        dc_kw * (1 - _LOSSES), site.capacity_kw / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY
    )
    return both.select(
        pl.lit("pv_kw").alias("quantity"),
        "interval_start",
        "interval_end",
        value=pl.when(pl.col("value").is_not_null()).then(pl.Series(np.nan_to_num(ac_kw))),
    )


def model_wind(
    weather: pl.DataFrame, site: Site, wind: Wind, curve: PowerCurve, height_m: float
) -> pl.DataFrame:
    """Output in kW of a wind farm of `site.capacity_kw`, for each interval of wind speed.

    The speed at `height_m` is raised to the hub by the power law. The curve is taken as it is,
    without a correction for air density. The frames are laid out as for `model_pv`.
    """
    speeds = _by_middle(weather, "wind_speed_m_s")
    if speeds.is_empty():
        raise InputError("wind.from_weather needs wind speed, and the weather files hold none.")
    hub_m_s = speeds["value"].to_numpy() * (wind.hub_height_m / height_m) ** wind.shear_exponent
    output_kw = site.capacity_kw * (1 - wind.losses) * curve.share_at(hub_m_s)
    return speeds.select(
        pl.lit("wind_kw").alias("quantity"),
        "interval_start",
        "interval_end",
        value=pl.Series(output_kw, nan_to_null=True),
    )


def describe_pv(site: Site) -> str:
    """The note on how `model_pv` made its output."""
    if site.is_flat:
        plane = "flat panels; if they are not, set site.tilt_deg and site.azimuth_deg"
    elif site.tilt_deg is None:
        plane = "panels on single-axis trackers"
    else:
        plane = f"panels at a tilt of {site.tilt_deg:g}° and an azimuth of {site.azimuth_deg:g}°"
    return f"PV output is modelled from the weather files with PVWatts, for {plane}."


def describe_wind(wind: Wind, curve: PowerCurve, height_m: float) -> str:
    """The note on how `model_wind` made its output."""
    return (
        f"Wind output is modelled from the speed at {height_m:g} m, for hubs at "
        f"{wind.hub_height_m:g} m (shear exponent {wind.shear_exponent:g}), with losses of "
        f"{100 * wind.losses:g} %. The power curve is {wind.power_curve!r}, which stops the "
        f"turbines above {curve.speed_m_s[-1]:g} m/s."
    )


def wind_height_m(weather: Weather) -> float:
    """The height of the wind speed: the study's, or else the one in the names of its columns."""
    if weather.wind_height_m is not None:
        return weather.wind_height_m
    heights = {
        float(text) for text in _HEIGHT_IN_NAME.findall(" ".join(listed(weather.wind_speed)))
    }
    if len(heights) != 1 or 0 in heights:
        raise InputError(
            "wind.from_weather needs the height of weather.wind_speed above the ground. "
            "Give it as weather.wind_height_m."
        )
    return heights.pop()


def _by_middle(weather: pl.DataFrame, quantity: str) -> pl.DataFrame:
    start, end = pl.col("interval_start"), pl.col("interval_end")
    return (
        weather.filter(pl.col("quantity") == quantity)
        .group_by(start, end)
        .agg(pl.col("value").mean())
        .with_columns(middle=start + (end - start) / 2)
        .sort("middle")
    )
