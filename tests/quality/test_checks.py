"""Each check is silent on a healthy plant and finds the fault planted in it."""

from datetime import date

import numpy as np
import pvlib
import pytest

from capfirm.quality import inspect
from capfirm.settings.site import Period
from tests.forecasting.histories import SITE, altered, dates, during, made_up, site_with

HEALTHY = made_up(days=90)
DAYS = dates(HEALTHY)


def found(history, site=SITE, step=15, simulated=False, ignoring=("season",)):
    findings = inspect(
        history, site, step_minutes={"pv": step}, simulated=["pv"] if simulated else []
    )
    return [finding for finding in findings if finding.check not in ignoring]


def spans(findings):
    return [(finding.check, finding.first_day, finding.last_day) for finding in findings]


def hours(first, end, day):
    return (
        during(HEALTHY, day, day + 1) & (HEALTHY.minute >= 60 * first) & (HEALTHY.minute < 60 * end)
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"tilt_deg": 40, "azimuth_deg": 90},
        {"tilt_deg": 40, "azimuth_deg": 270},
        {"latitude": 60.0, "tilt_deg": 45, "azimuth_deg": 180},
        {"latitude": -17.5, "longitude": -149.6, "timezone": "UTC"},
        {"latitude": 78.0},
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_healthy_year_raises_nothing_even_if_its_orientation_is_not_stated(changes, seed):
    history = made_up(site_with(**changes), "2021-01-01", days=365, seed=seed)
    stated = site_with(**changes | {"tilt_deg": None, "azimuth_deg": None})
    assert found(history, stated, ignoring=()) == []


@pytest.mark.parametrize(
    ("field", "periods", "words"),
    [
        ("pv", 4, ["PV output", "60 minutes behind", "pv.timezone"]),
        ("pv", -4, ["PV output", "60 minutes ahead", "pv.label"]),
        ("pv", 36, ["9.0 hours behind"]),
        ("irradiance_w_m2", -8, ["Irradiance", "2.0 hours ahead", "weather.timezone"]),
    ],
)
def test_a_shifted_clock(field, periods, words):
    shifted = altered(HEALTHY, True, **{field: np.roll(getattr(HEALTHY, field), periods)})
    [finding] = found(shifted, ignoring=("season", "outage"))
    assert finding.check == "clock"
    assert all(word in finding.message for word in words)


@pytest.mark.parametrize("plant", ["tracking", "cloudy"])
def test_other_healthy_plants_raise_no_clock_or_unit_alarm(plant):
    history = made_up(first="2021-01-01", days=365, error=0.4)
    zenith, ghi = 90 - history.elevation_deg, 1100 * history.pv
    if plant == "tracking":
        axis = pvlib.tracking.singleaxis(zenith, history.azimuth_deg, max_angle=60, backtrack=False)
        split = pvlib.irradiance.erbs(ghi, zenith, 172)
        beam = split["dni"] * np.cos(np.radians(axis["aoi"]))
        history = altered(
            history, True, pv=np.minimum(np.nan_to_num(beam + split["dhi"]) / 1000, 1)
        )
    else:
        dull = (history.irradiance_w_m2 / (history.clear_sky_w_m2 + 1e-9)) ** 2
        pv = np.maximum(0.8 * dull * history.pv - 0.005, 0)  # the inverter starts late
        history = altered(history, True, pv=pv, irradiance_w_m2=dull * history.irradiance_w_m2)
    assert not {"clock", "unit"} & {finding.check for finding in found(history)}


@pytest.mark.parametrize("step_h", [1, 3, 6])
def test_coarse_weather_is_an_alarm_only_when_it_is_a_step_off(step_h):
    periods = 4 * step_h
    stairs = np.repeat(HEALTHY.irradiance_w_m2.reshape(-1, periods).mean(axis=1), periods)
    assert found(altered(HEALTHY, True, irradiance_w_m2=stairs)) == []
    late = found(altered(HEALTHY, True, irradiance_w_m2=np.roll(stairs, periods)))[0]
    assert late.check == "clock" and "weather.label" in late.message


def test_a_shift_that_leaves_no_day_usable():
    pv = np.roll(np.where(HEALTHY.pv > 0, HEALTHY.pv, np.nan), 16)
    assert "4.0 hours behind" in found(altered(HEALTHY, True, pv=pv, usable=False))[0].message


def test_pv_and_weather_each_half_an_hour_off():
    history = altered(
        HEALTHY,
        True,
        pv=np.roll(HEALTHY.pv, 2),
        irradiance_w_m2=np.roll(HEALTHY.irradiance_w_m2, -2),
    )
    [finding] = found(history)
    assert "behind the irradiance" in finding.message


def test_hidden_daylight_saving_is_dated():
    history = made_up(first="2021-01-01", days=365)
    summer = (history.day >= np.datetime64("2021-03-28")) & (
        history.day < np.datetime64("2021-10-31")
    )
    [finding] = found(altered(history, summer, pv=np.roll(history.pv, 4)))
    assert spans([finding]) == [("clock", date(2021, 3, 28), date(2021, 10, 30))]
    assert "daylight saving" in finding.message
    assert "from 2021-03-28 to 2021-10-30" in finding.message


@pytest.mark.parametrize(
    ("field", "factor", "offset", "key"),
    [
        ("pv", 1000, 0, "pv.unit"),
        ("pv", 1 / 1000, 0, "pv.unit"),
        ("pv", 1 / 4, 0, "pv.unit"),
        ("pv", 2, 0, "site.capacity_kw"),
        ("pv", 0, 0, "pv.power"),
        ("irradiance_w_m2", 3600, 0, "weather.irradiance_unit"),
        ("irradiance_w_m2", 1 / 1000, 0, "weather.irradiance_unit"),
        ("temperature_c", 1, 273.15, "weather.temperature_unit"),
        ("temperature_c", 1.8, 32, "weather.temperature_unit"),
    ],
)
def test_a_wrong_unit(field, factor, offset, key):
    [finding] = found(altered(HEALTHY, True, **{field: getattr(HEALTHY, field) * factor + offset}))
    assert finding.check == "unit"
    assert key in finding.message


@pytest.mark.parametrize("factor", [1000, 1 / 1000])
def test_a_unit_that_changes_for_some_days(factor):
    history = altered(HEALTHY, during(HEALTHY, 30, 60), pv=factor * HEALTHY.pv)
    assert spans(found(history)) == [("unit", DAYS[30], DAYS[59])]


def test_a_dead_plants_standby_reading_is_an_outage_and_not_a_unit():
    history = altered(HEALTHY, during(HEALTHY, 30, 60), pv=0.0005)
    assert spans(found(history)) == [("outage", DAYS[30], DAYS[59])]


@pytest.mark.parametrize(("hour", "value"), [(12, 1.6), (12, 9999.0), (2, 0.3)])
def test_a_spike(hour, value):
    history = altered(HEALTHY, hours(hour, hour + 0.25, 40), pv=value)
    assert spans(found(history)) == [("spike", DAYS[40], DAYS[40])]


def test_frozen_values_but_not_clipping():
    clipped = altered(HEALTHY, True, pv=np.minimum(HEALTHY.pv, 0.5))
    assert found(clipped) == []
    stuck = altered(clipped, hours(10, 14, 40) | hours(15, 24, 60) | hours(0, 9, 61), pv=0.31)
    assert spans(found(stuck)) == [("frozen", DAYS[40], DAYS[40]), ("frozen", DAYS[60], DAYS[61])]


@pytest.mark.parametrize(
    ("left", "length", "weather"), [(0, 3, True), (0.6, 15, True), (0.5, 30, False)]
)
def test_an_outage_is_dated_and_goes_away_once_excluded(left, length, weather):
    out = during(HEALTHY, 30, 30 + length)
    history = altered(HEALTHY, out, pv=left * HEALTHY.pv)
    history = altered(history, not weather, irradiance_w_m2=np.nan)
    [finding] = found(history)
    assert finding.check == "outage"
    assert abs((finding.first_day - DAYS[30]).days) <= 3
    assert abs((finding.last_day - DAYS[29 + length]).days) <= 3
    assert found(altered(history, out, excluded=True, usable=False)) == []


def test_a_gap_in_the_readings_is_not_an_outage():
    assert found(altered(HEALTHY, during(HEALTHY, 30, 45), pv=np.nan, usable=False)) == []


def test_hourly_pv_whether_declared_repeated_or_interpolated():
    hourly = HEALTHY.pv.reshape(-1, 4).mean(axis=1)
    periods = np.arange(len(HEALTHY.pv))
    repeated, interpolated = np.repeat(hourly, 4), np.interp(periods, periods[2::4], hourly)
    for pv, step in [(repeated, 60), (repeated, 15), (interpolated.round(5), 15)]:
        assert spans(found(altered(HEALTHY, True, pv=pv), step=step)) == [("coarse", None, None)]


def test_pv_derived_from_the_weather_whether_declared_or_not():
    derived = made_up(site_with(tilt_deg=30, azimuth_deg=200), error=0)
    assert (
        spans(found(derived)) == spans(found(HEALTHY, simulated=True)) == [("derived", None, None)]
    )


def test_missing_seasons_are_named():
    [finding] = found(HEALTHY, ignoring=())
    assert spans([finding]) == [("season", DAYS[0], DAYS[-1])]
    assert "none in December to February, none in September to November." in finding.message


def test_seasons_are_those_of_the_days_to_simulate():
    year, autumn = made_up(first="2021-01-01", days=365), Period(start=date(2021, 8, 1))
    [finding] = inspect(year, SITE, step_minutes={"pv": 15}, period=autumn)
    assert spans([finding]) == [("season", date(2021, 8, 1), date(2021, 12, 31))]
    assert "year: none in March to May." in finding.message


@pytest.mark.parametrize("minutes", [1, 15, 60])
@pytest.mark.parametrize("days", [1, 3])
def test_a_few_days_raise_no_false_alarm(minutes, days):
    history = made_up(days=days, minutes=minutes)
    assert found(history, step=1) == []
    assert found(altered(history, True, pv=np.nan, usable=False), ignoring=()) == []


@pytest.mark.parametrize(
    ("latitude", "first"), [(-21.3, "2021-12-01"), (42.0, "2021-06-01"), (50.0, "2021-12-01")]
)
def test_a_latitude_with_the_wrong_sign(latitude, first):
    true, stated = site_with(latitude=latitude), site_with(latitude=-latitude)
    history = made_up(true, first, days=20)
    assert found(history, true) == []
    misplaced = altered(made_up(stated, first, days=20), True, pv=history.pv)
    [finding] = found(misplaced, stated)
    assert finding.check == "latitude" and "sign of site.latitude" in finding.message


def test_a_total_that_restarts_daily_is_not_taken_for_power():
    daily = np.concatenate([np.cumsum(HEALTHY.pv[HEALTHY.span(day)]) for day in DAYS])
    [finding] = found(altered(HEALTHY, True, pv=daily / 40))
    assert finding.check == "unit" and "running total" in finding.message
