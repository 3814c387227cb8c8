"""Look-alikes of what weather services deliver, read with the fewest keys."""

import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from capfirm import InputError
from tests.reading.exports import (
    SITE,
    assert_reads_as,
    notes,
    read_weather,
    rows_of,
    truth,
    write,
)

QUARTERS, HOURS = truth(), truth(minutes=60)
HOUR = timedelta(hours=1)
GHI, AIR = "irradiance_w_m2", "temperature_c"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "weather.csv"


def assert_weather(files, readings):
    assert_reads_as(files, readings, GHI)
    assert_reads_as(files, readings, AIR)


def test_solcast_names_both_ends(path):
    rows = (f"{r.utc_end:%FT%TZ},{r.utc:%FT%TZ},PT15M,{r.air},{r.ghi}" for r in QUARTERS)
    write(path, "PeriodEnd,PeriodStart,Period,AirTemp,Ghi", rows)
    assert_weather(read_weather(path, "Ghi", "AirTemp"), QUARTERS)


def test_solcast_json_names_the_end(path):
    records = [
        {"ghi": r.ghi, "air_temp": r.air, "period_end": f"{r.utc_end:%FT%T}.0000000Z"}
        for r in reversed(QUARTERS)
    ]
    write(path, json.dumps({"estimated_actuals": records}))
    assert_weather(read_weather(path, "ghi", "air_temp"), QUARTERS)


def test_solargis_stamps_the_middle_and_describes_its_columns(path):
    readings = truth(minutes=30)
    head = [
        "#SOLARGIS - TIME SERIES",
        "#Latitude: 42.000000",
        *["#"] * 45,
        "#Columns:",
        "#Date - Date of measurement, format DD.MM.YYYY",
        "#Time - Time of measurement, time reference UTC+4, time step 30 min, time format HH:MM",
        "#GHI - Global horizontal irradiation [Wh/m2], no data value -9",
        "#TEMP - Air temperature at 2 m [deg. C]",
        "#Data:",
        "Date;Time;GHI;TEMP",
    ]
    rows = (
        f"{r.utc + 4 * HOUR + r.step / 2:%d.%m.%Y;%H:%M};{r.ghi // 2 or -9};{r.air}"
        for r in readings
    )
    assert_weather(read_weather(write(path, head, rows), "GHI", "TEMP"), readings)


def cams(path, reference):
    head = [
        "# Coding: utf-8",
        "# Title: CAMS Radiation Service v4.6 all-sky irradiation",
        "# Date begin (ISO 8601): 2021-06-11T22:00:00.0",
        f"# Time reference: {reference}",
        "# noValue: nan",
        "# Columns:",
        "# 1. Observation period (ISO 8601)",
        "# 2. Clear sky GHI. Clear sky global irradiation on horizontal plane (Wh/m2)",
        "# 3. GHI. Global irradiation on horizontal plane at ground level (Wh/m2)",
        "#",
        "# Observation period;Clear sky GHI;GHI",
    ]
    rows = (f"{r.utc:%FT%T}.0/{r.utc_end:%FT%T}.0;250.0000;{r.ghi / 4:.4f}" for r in QUARTERS)
    return write(path, head, rows)


def test_cams_gives_energy_over_a_range_of_universal_time(path):
    assert_reads_as(read_weather(cams(path, "Universal time (UT)"), "GHI"), QUARTERS, GHI)


def test_true_solar_time_is_refused(path):
    with pytest.raises(InputError, match="solar time"):
        read_weather(cams(path, "True solar time (TST)"), "GHI")


@pytest.mark.parametrize(("standard", "hours"), [("UTC", 0), ("LST", 1)])
def test_nasa_power(path, standard, hours):
    head = [
        "-BEGIN HEADER-",
        "NASA/POWER CERES/MERRA2 Native Resolution Hourly Data",
        f"Dates (month/day/year): 06/12/2021 through 06/14/2021 in {standard}",
        "Location: Latitude  42.0   Longitude 9.0",
        "Parameter(s):",
        "ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Irradiance (MJ/hr)",
        "T2M                   MERRA-2 Temperature at 2 Meters (C)",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M",
    ]
    rows = (f"{r.utc + hours * HOUR:%Y,%m,%d,%H},{r.ghi * 0.0036:.4f},{r.air}" for r in HOURS)
    assert_weather(read_weather(write(path, head, rows), "ALLSKY_SFC_SW_DWN", "T2M"), HOURS)


@pytest.mark.parametrize(("standard", "hours"), [("UTC", 0), ("LST", 1)])
def test_nasa_power_json(path, standard, hours):
    series = {
        name: {f"{r.utc + hours * HOUR:%Y%m%d%H}": getattr(r, field) for r in HOURS}
        for name, field in (("ALLSKY_SFC_SW_DWN", "ghi"), ("T2M", "air"))
    }
    document = {
        "geometry": {"type": "Point", "coordinates": [9.0, 42.0, 120.0]},
        "properties": {"parameter": series},
        "header": {"title": "NASA/POWER Hourly Data", "time_standard": standard},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}, "T2M": {"units": "C"}},
    }
    write(path, json.dumps(document))
    assert_weather(read_weather(path, "ALLSKY_SFC_SW_DWN", "T2M"), HOURS)


@pytest.mark.parametrize("epoch", [False, True])
def test_open_meteo_json_has_one_offset_and_means_of_the_past_hour(path, epoch):
    times = [int(r.utc_end.timestamp()) if epoch else f"{r.utc_end + HOUR:%FT%H:%M}" for r in HOURS]
    hourly = {"time": times, "shortwave_radiation": [r.ghi for r in HOURS]}
    units = {"shortwave_radiation": "W/m²"}
    document = {"utc_offset_seconds": 3600, "hourly_units": units, "hourly": hourly}
    write(path, json.dumps(document | {"timezone": "Europe/Paris"}))
    assert_reads_as(read_weather(path, "shortwave_radiation"), HOURS, GHI)


def test_open_meteo_csv_with_a_daily_table_below(path):
    head = ["latitude,longitude,utc_offset_seconds,timezone", "42.0,9.0,0,GMT", ""]
    rows = (f"{r.utc_end:%FT%H:%M},{r.ghi}" for r in HOURS)
    daily = ["", "time,precipitation_sum (mm)", "2021-06-12,3.5", "2021-06-13,1.5"]
    write(path, head, "time,shortwave_radiation (W/m²)", rows, daily)
    with pytest.raises(InputError, match="second header"):
        read_weather(path, "shortwave_radiation")


def test_nsrdb_in_its_stated_zone(path):
    head = ["Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone", "NSRDB,1,42,9,0,1"]
    rows = (f"{r.utc:%Y,%m,%d,%H},30,{r.ghi},{r.air}" for r in HOURS)
    write(path, head, "Year,Month,Day,Hour,Minute,GHI,Temperature", rows)
    assert_weather(read_weather(path, "GHI", "Temperature"), HOURS)


def test_meteo_france_counts_joules_over_the_past_hour_of_utc(path):
    rows = (f"20004002;AJACCIO;{r.utc_end:%Y%m%d%H};{r.ghi * 0.36:.2f};{r.air}" for r in HOURS)
    write(path, "NUM_POSTE;NOM_USUEL;AAAAMMJJHH;GLO;T", rows)
    assert_reads_as(read_weather(path, "GLO", "T"), HOURS, GHI)


def typical_year():
    """2027 in standard time, and the same hours with each month in a year of its own."""
    readings = truth("2027-01-01", days=365, minutes=60)
    clocks = [r.utc + HOUR for r in readings]
    return readings, [clock.replace(year=2005 + clock.month % 7) for clock in clocks]


def test_epw_counts_hours_from_one_and_mixes_years(tmp_path):
    readings, clocks = typical_year()
    head = ["LOCATION,Ajaccio,-,FRA,IWEC,07761,42.0,9.0,1.0,9", *["COMMENTS,0"] * 7]
    rows = (
        f"{t:%Y,%m,%d},{t.hour + 1},60,?,{r.air},5,50,101000,0,0,300,{r.ghi}" + ",0" * 21
        for r, t in zip(readings, clocks, strict=True)
    )
    files = read_weather(write(tmp_path / "site.epw", head, rows), "ghi", "temp_air")
    assert_weather(files, readings)
    assert "typical year" in notes(files)


def test_tmy3_of_pvlib():
    import pvlib

    path = Path(pvlib.__path__[0], "data", "723170TYA.CSV")
    light = rows_of(read_weather(path, "GHI (W/m^2)", "Dry-bulb (C)"), GHI)
    cells = [line.split(",") for line in path.read_text().splitlines()[2:]]
    assert light["value"].to_list() == [float(row[4]) for row in cells]
    assert str(light["interval_end"][0]) == "2027-01-01 06:00:00+00:00"  # 01:00 at UTC-5


def test_pvgis_typical_year_with_its_time_offset(path):
    readings, _ = typical_year()
    readings = readings[1:]
    head = ["Latitude (decimal degrees): 42.000", "Irradiance Time Offset (h): 0.5", "month,year"]
    years = [f"{month},{2005 + month % 7}" for month in range(1, 13)]
    rows = (f"{2005 + r.utc.month % 7}{r.utc:%m%d:%H%M},{r.air},{r.ghi},0.0,1.2" for r in readings)
    footer = ["", "T2m: 2-m air temperature (degree Celsius)", "", "PVGIS (c) European Union"]
    write(path, head, years, "time(UTC),T2m,G(h),Gb(n),WS10m", rows, footer)
    assert_weather(read_weather(path, "G(h)", "T2m"), readings)


def test_mar_gives_a_row_a_day_and_a_file_a_quantity(tmp_path):
    readings = [replace(r, utc=r.utc + 2 * HOUR) for r in QUARTERS]
    for name, field in (("SWD", "ghi"), ("TT2M", "air")):
        days = [readings[at : at + 96] for at in (0, 96, 192)]
        rows = (f"{day[0].utc:%F}," + ",".join(str(getattr(r, field)) for r in day) for day in days)
        write(tmp_path / f"{name}.csv", "".join(f",{name}_{n}" for n in range(1, 97)), rows)
    assert_weather(read_weather(tmp_path, "SWD", "TT2M"), readings)


def test_fahrenheit_and_kelvin(path):
    rows = (f"{r.start:%F %T},{r.ghi},{r.air * 1.8 + 32:.2f},{r.air + 273.15:.2f}" for r in HOURS)
    write(path, "time,ghi,Outside (°F),tk", rows)
    assert_weather(read_weather(path, "ghi", "Outside"), HOURS)
    assert_weather(read_weather(path, "ghi", "tk"), HOURS)


def era5(path, values, readings):
    """A grid of 2 × 2 points, of which only the one nearest to the site holds `values`."""
    xarray = pytest.importorskip("xarray")
    grid = np.zeros((len(values), 2, 2))
    grid[:, 1, 0] = values
    attributes = {"units": "J m**-2", "GRIB_stepType": "accum"}
    times = np.array([r.utc_end.replace(tzinfo=None) for r in readings], "M8[ns]")
    axes = {"valid_time": times, "latitude": [42.3, 42.05], "longitude": [8.95, 9.2]}
    xarray.Dataset({"ssrd": (tuple(axes), grid, attributes)}, axes).to_netcdf(path)
    return path


def test_era5_at_the_nearest_point(tmp_path):
    path = era5(tmp_path / "era5.nc", [r.ghi * 3600 for r in HOURS], HOURS)
    assert_reads_as(read_weather(path, "ssrd"), HOURS, GHI)
    assert_reads_as(read_weather(path, "ssrd", time="time", timezone="UTC"), HOURS, GHI)


def test_era5_land_accumulates_from_midnight_utc_even_in_daylight(tmp_path):
    readings = [replace(r, utc=r.utc - 8 * HOUR) for r in truth(days=6, minutes=60)]
    totals = [0]
    for r in readings:
        totals.append(r.ghi * 3600 + (totals[-1] if r.utc.hour else 0))
    path = era5(tmp_path / "land.nc", totals[1:], readings)
    assert_reads_as(read_weather(path, "ssrd"), readings, GHI)


def test_a_grid_that_does_not_reach_the_site_is_refused(tmp_path):
    path = era5(tmp_path / "era5.nc", [0] * len(HOURS), HOURS)
    with pytest.raises(InputError, match="does not cover the site"):
        read_weather(path, "ssrd", site=SITE.model_copy(update={"latitude": -42}))


def test_mar_netcdf_on_a_projected_grid_with_one_level(tmp_path):
    xarray = pytest.importorskip("xarray")
    light, air = np.zeros((len(HOURS), 2, 2)), np.zeros((len(HOURS), 1, 2, 2))
    light[:, 0, 1], air[:, 0, 0, 1] = [r.ghi for r in HOURS], [r.air for r in HOURS]
    hours = ("TIME", np.arange(len(HOURS), dtype="f4"), {"units": "hours since 2021-06-11 22:00"})
    variables = {
        "SWD": (("TIME", "Y", "X"), light, {"units": "W/m2"}),
        "TT": (("TIME", "ATMLAY", "Y", "X"), air, {"units": "C"}),
        "LAT": (("Y", "X"), [[42.01, 42.02], [42.1, 42.11]]),
        "LON": (("Y", "X"), [[8.9, 9.01], [8.89, 9.0]]),
    }
    xarray.Dataset(variables, {"TIME": hours}).to_netcdf(tmp_path / "mar.nc")
    assert_weather(read_weather(tmp_path / "mar.nc", "SWD", "TT"), HOURS)


def write_epw(path, zone, comment, per_hour, rows):
    head = [f"LOCATION,Ajaccio,-,FRA,-,0,42.0,9.0,{zone},9", *["COMMENTS 1,none"] * 5, comment]
    lines = (f"{clock},?,{r.air},5,50,101000,0,0,300,{r.ghi}" + ",0" * 21 for clock, r in rows)
    return write(path, head, f"DATA PERIODS,1,{per_hour},Data,Saturday,6/12,6/14", lines)


@pytest.mark.parametrize("minute", [lambda t: t.minute + 10, lambda t: t.minute, lambda t: 0])
def test_epw_of_six_records_an_hour(path, minute):
    tens = truth(minutes=10)
    clocks = (r.utc - 3 * HOUR for r in tens)
    rows = zip((f"{t:%Y,%m,%d},{t.hour + 1},{minute(t)}" for t in clocks), tens, strict=True)
    write_epw(path, -3, "COMMENTS 2,", 6, rows)
    assert_weather(read_weather(path, "ghi", "temp_air"), tens)


def test_epw_of_pvgis_is_in_utc_whatever_zone_it_states(path):
    rows = ((f"{r.utc:%Y,%m,%d},{r.utc.hour + 1},0", r) for r in HOURS)
    write_epw(path, 2, "COMMENTS 2,Irradiance Time Offset (h):-0.5", 1, rows)
    assert_weather(read_weather(path, "ghi", "temp_air"), HOURS)


def test_meteo_france_overseas_keeps_the_local_clock(path):
    island = SITE.model_copy(update={"timezone": "Indian/Reunion"})
    rows = (f"{r.utc_end + 4 * HOUR:%Y%m%d%H},97418110,{r.ghi * 0.36:.2f}" for r in HOURS)
    write(path, "date,num_poste,glo", rows)
    assert_reads_as(read_weather(path, "GLO", site=island), HOURS, GHI)


def test_meteo_france_in_true_solar_time(path):
    write(path, "POSTE;DATE;GLO2", (f"20004002;20210211{hour:02};{hour * 9}" for hour in range(24)))
    noon = rows_of(read_weather(path, "GLO2", accumulated=False), GHI).row(12, named=True)
    # At 9° east the mean sun is 36 minutes ahead of UTC, and on 11 February the true one 14 behind.
    assert (f"{noon['interval_end']:%H:%M}", noon["value"]) == ("11:38", pytest.approx(300))


def test_dates_without_a_year_may_include_the_leap_day(path):
    days = ("Feb 28", "Feb 29", "Mar 1")
    write(path, "time;GHI", (f"{day}, {hour}:00;{hour}0" for day in days for hour in range(24)))
    starts = rows_of(read_weather(path, "GHI", timezone="UTC"), GHI)["interval_start"]
    assert (len(starts), f"{starts[24]:%F}", f"{starts[-1]:%F}") == (72, "2028-02-29", "2028-03-01")


def issues_of(files):
    frame = rows_of(files, GHI).filter(pl.col("value") > 999)
    return [(f"{row[-1]:%d %H:%M}", f"{row[1]:%d %H:%M}") for row in frame.sort("issued_at").rows()]


def test_forecasts_that_each_accumulate_from_their_own_issue(path):
    rows = (
        f"{day}/06/2021;{hour};{day + 1}/06/2021 {valid}:00;{1e6 * valid + 3e6 * (valid > 11)}"
        for day, hour in ((13, 6), (13, 18), (14, 6))
        for valid in range(24)
    )
    write(path, "Run date;Run hour;time (UTC);ssrd", rows)
    files = read_weather(path, "ssrd", issued=("Run date", "Run hour"), accumulated=True)
    expected = [("13 06:00", "14 11:00"), ("13 18:00", "14 11:00"), ("14 06:00", "15 11:00")]
    assert issues_of(files) == expected


def test_forecasts_in_netcdf_by_issue_and_lead_time(tmp_path):
    xarray = pytest.importorskip("xarray")
    issues = np.array(["2021-06-13T00", "2021-06-13T12"], "M8[ns]")
    leads = np.arange(36).astype("m8[h]").astype("m8[ns]")
    valid = issues[:, None] + leads
    light = 1000.0 * (valid == np.datetime64("2021-06-14T11"))
    coordinates = {"time": issues, "step": leads, "valid_time": (("time", "step"), valid)}
    xarray.Dataset({"ghi": (("time", "step"), light)}, coordinates).to_netcdf(tmp_path / "w.nc")
    files = read_weather(tmp_path / "w.nc", "ghi", issued="time", irradiance_unit="W/m2")
    assert issues_of(files) == [("13 00:00", "14 11:00"), ("13 12:00", "14 11:00")]


@pytest.mark.parametrize(
    ("issue", "keys", "message"),
    [
        (lambda r: "2021-06-11 06:00", {}, "issue times carry no UTC offset"),
        (lambda r: "" if r.ghi else "2021-06-11 06:00Z", {}, "row 8: the forecast has no issue"),
        (lambda r: "2021-06-11 06:00Z", {"issued": "ghi"}, "not dates or times"),
    ],
)
def test_unclear_issue_times_are_refused(path, issue, keys, message):
    write(path, "t,made,ghi", (f"{r.utc.isoformat()},{issue(r)},{r.ghi}" for r in HOURS))
    with pytest.raises(InputError, match=message):
        read_weather(path, "ghi", **{"issued": "made"} | keys)
