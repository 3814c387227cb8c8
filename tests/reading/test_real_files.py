"""Third-party files, read with the fewest keys and checked against plain sums and the sun."""

import csv

import numpy as np
import polars as pl
import pvlib
import pytest

from capfirm.settings.site import Site
from tests.reading.exports import energy, read_pv, read_weather, rows_of
from tests.shared_data import shared

GHI = "irradiance_w_m2"


def site(latitude, longitude, timezone, capacity_kw=10):
    return Site(latitude=latitude, longitude=longitude, timezone=timezone, capacity_kw=capacity_kw)


LIEGE = site(50.58, 5.56, "UTC", 466.4)
REUNION = site(-21.33, 55.48, "Indian/Reunion", 49.14)


def column_sum(path, position, first_row, separator=","):
    """The sum of a column, by the csv module alone."""
    rows = list(csv.reader(path.read_text("latin-1").splitlines(), delimiter=separator))
    cells = [row[position] for row in rows[first_row:] if row and row[0][:1].isdigit()]
    return np.nansum([float(cell or 0) for cell in cells])


def minutes_after_the_sun(rows, place):
    """How late the day's centre of mass is on solar noon."""
    start, end = rows["interval_start"], rows["interval_end"]
    middle = start + (end - start) / 2
    equation = pvlib.solarposition.equation_of_time_spencer71(middle.dt.ordinal_day().to_numpy())
    minutes = middle.dt.epoch("s").to_numpy() / 60 + 4 * place.longitude + equation - 720
    weights = rows["value"].fill_null(0).clip(0).to_numpy()
    return np.angle((weights * np.exp(2j * np.pi * minutes / 1440)).sum()) * 720 / np.pi


def test_mar_files_hold_the_weather_of_the_long_table():
    table = shared("data/liege/data.csv")
    long = read_weather(table, "irradiance", "temperature", LIEGE)
    wide = read_weather(table.with_name("*_MAR_*.csv"), "SWD", "TT2M", LIEGE)
    for quantity in (GHI, "temperature_c"):
        expected = rows_of(long, quantity)
        assert rows_of(wide, quantity).head(len(expected)).equals(expected)


@pytest.mark.parametrize(
    ("file", "power", "keys", "place", "plain_sum", "kwh_each"),
    [
        ("liege/data.csv", "power_output", {"unit": "kW"}, LIEGE, (2, 1, ";"), 0.25),
        (
            "reunion/Prod_ENERPOS_Sunzil.txt",
            "pv_power_W",
            {"label": "end"},
            REUNION,
            (2, 1, ";"),
            1 / 6000,
        ),
        ("exports/pvsyst.csv", "E_Grid", {}, site(30.3, -97.7, "US/Central", 6e3), (12, 13), 1e-3),
        ("exports/pvgis.csv", "P", {}, site(28.095, -15.487, "Atlantic/Canary"), (1, 11), 1e-3),
    ],
)
def test_energy_and_timing_of_pv(file, power, keys, place, plain_sum, kwh_each):
    path = shared(f"data/{file}")
    files = read_pv(path, power, place, **keys)
    tolerance = 3e-4 if place is REUNION else 1e-9  # a few of its stamps are off the step
    assert energy(files) == pytest.approx(column_sum(path, *plain_sum) * kwh_each, tolerance)
    assert abs(minutes_after_the_sun(rows_of(files), place)) < 20


@pytest.mark.parametrize(
    ("file", "name", "place", "plain_sum", "hours"),
    [
        ("nsrdb_psm3.csv", "GHI", site(40.53, -108.54, "America/Denver"), (6, 3), 0.5),
        ("open_meteo.csv", "shortwave_radiation", site(44.04, -95.2, "US/Central"), (6, 4), 1),
        ("pvsyst.csv", "GlobHor", site(30.3, -97.7, "US/Central"), (2, 13), 1),
    ],
)
def test_energy_and_timing_of_sunlight(file, name, place, plain_sum, hours):
    path = shared(f"data/exports/{file}")
    files = read_weather(path, name, site=place)
    assert energy(files, GHI) == pytest.approx(column_sum(path, *plain_sum) * hours)
    assert abs(minutes_after_the_sun(rows_of(files, GHI), place)) < 12


def test_era5_of_reunion():
    netcdf = pytest.importorskip("netCDF4")
    path = shared("data/reunion/era5_radiation.nc")
    files = read_weather(path.with_name("*.nc"), "ssrd", "t2m", REUNION)
    with netcdf.Dataset(path) as dataset:
        assert energy(files, GHI) == pytest.approx(dataset["ssrd"][:].sum(dtype=float) / 3600)
    assert abs(minutes_after_the_sun(rows_of(files, GHI), REUNION)) < 12
    assert 20 < rows_of(files, "temperature_c")["value"].mean() < 25


def test_the_folder_of_bangkok():
    place = site(13.74, 100.52, "Asia/Bangkok")
    files = read_pv(shared("data/bangkok/pv"), "Ptot (kW)", place)
    assert energy(files) == pytest.approx(741.9, abs=0.05)
    assert abs(minutes_after_the_sun(rows_of(files), place)) < 20


def test_enphase_runs_through_four_clock_changes_without_a_gap():
    rows = rows_of(files := read_pv(shared("data/exports/enphase.csv"), "Energy Produced"))
    assert energy(files) == pytest.approx(10_254.9, abs=0.05)
    assert rows["interval_start"][1:].equals(rows["interval_end"][:-1])


def test_the_counter_and_the_power_of_sma_agree_interval_by_interval():
    path = shared("data/exports/sma_webui.csv")
    counter, power = (read_pv(path, name) for name in ("Metering.TotWhOut", "GridMs.TotW (Avg)"))
    assert energy(counter) == pytest.approx((42_519_518 - 41_919_016) / 1000)
    both = rows_of(counter).join(rows_of(power), on="interval_start")
    assert both.select((pl.col("value") - pl.col("value_right")).abs().mean()).item() < 0.02
