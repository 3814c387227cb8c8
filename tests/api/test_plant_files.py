"""Layouts of plants, grid operators and resource providers, from `init` to their totals.

The totals of the files in tests/field were worked out without capfirm. Each kind of file is also
written here in a second layout, from readings that are known.
"""

from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from capfirm import InputError
from tests.api.drafts import CORSICA, draft, site
from tests.reading.exports import (
    assert_reads_as,
    energy,
    notes,
    truth,
    with_totals,
    write,
    write_workbook,
)

FIELD = Path(__file__).parents[1] / "field"
INDIA = site(23, 73, "Asia/Kolkata", 1000)
US = site(35, -105, "America/Denver", 1000)
CHINA = site(36, 120, "Asia/Shanghai", 1000)
QUARTERS, HOURS = truth("2021-06-13"), truth("2021-06-13", minutes=60)
DAYS = [list(day) for _, day in groupby(QUARTERS, lambda r: r.start.date())]
TOTAL_WH = dict(with_totals(QUARTERS))
IN_MW = {"pv.unit": "MW"}


def centroid_minutes(rows, longitude):
    """The UTC minute of the day of the intervals' middles, weighted by their values."""
    start, end, value = pl.col("interval_start"), pl.col("interval_end"), pl.col("value")
    solar = ((start + (end - start) / 2).dt.epoch("s") / 60 + 4 * longitude) % 1440
    return rows.select((solar * value).sum() / value.sum()).item() - 4 * longitude


@pytest.mark.parametrize(
    ("name", "keys", "wh_m2", "centroid"),
    [
        ("sam-no-minute.csv", US, 23_708, (19, 0)),
        ("sam-nasa-source.csv", US, 23_708, (19, 0)),
        ("hours-1-to-24-minute-30.pvsyst", US, 23_694, (18, 59)),
        ("one-year-in-tmy3-layout.csv", US, 8_122, (19, 4)),
        ("solargis-tmy.csv", INDIA, 12_120, (7, 14)),
        ("year-doy-hhmm.csv", US, 15_666.5, (19, 0)),
    ],
)
def test_weather(tmp_path, name, keys, wh_m2, centroid):
    drafted = draft(tmp_path, None, FIELD / name, keys=keys)
    rows = drafted.rows("weather", "irradiance_w_m2")
    assert energy(drafted.files("weather"), "irradiance_w_m2") == pytest.approx(wh_m2)
    found = centroid_minutes(rows, keys["site.longitude"])
    assert found == pytest.approx(60 * centroid[0] + centroid[1], abs=0.6)


@pytest.mark.parametrize(
    ("name", "keys", "kwh"),
    [
        ("actual-beside-forecast.csv", US | {"site.capacity_kw": 1e6}, 11_175_500),
        ("several-stamps.csv", INDIA, 5_464.5),
        ("row-per-inverter-no-label.csv", INDIA | {"pv.repeats": "sum"}, 11_110.8),
        ("row-per-inverter.csv", INDIA | {"pv.repeats": "sum"}, 11_110.8),
        ("numbered-inverters.csv", INDIA, 11_787),
        ("three-header-rows.xlsx", INDIA | {"pv.power": "ALPHA (ACTUAL)MW"}, 10_861.5),
        (
            "unit-wrong-in-header.csv",
            US | {"pv.power": "Revenue meter, KW", "pv.unit": "W"},
            14_060.2,
        ),
        ("block-no.csv", INDIA, 10_813.25),
        ("sldc", INDIA | IN_MW | {"pv.power": "Forecast"}, 11_575),
        ("far-cell.xlsx", site(45, 0, "UTC", 100), 10_527),
    ],
)
def test_output(tmp_path, name, keys, kwh):
    files = draft(tmp_path, FIELD / name, keys=keys).files("pv")
    assert energy(files) == pytest.approx(kwh, abs=0.051)
    assert ("Warning" in notes(files)) == (name in ("unit-wrong-in-header.csv", "far-cell.xlsx"))


@pytest.mark.parametrize("name", ["pvwatts-china.csv", "typical-year-china.csv"])
def test_a_typical_year_has_todays_clock(tmp_path, name):
    drafted = draft(tmp_path, FIELD / name, keys=CHINA)
    rows = drafted.rows("pv", "pv_kw")
    assert energy(drafted.files("pv")) == pytest.approx(21_218.4, abs=0.051)
    assert centroid_minutes(rows, 120) == pytest.approx(4 * 60, abs=0.6)
    assert rows["interval_start"].dt.convert_time_zone("Asia/Shanghai")[0].hour == 0


def test_a_real_year_in_the_layout_of_a_typical_one_meets_its_pv(tmp_path):
    drafted = draft(tmp_path, FIELD / "pv-2021.csv", FIELD / "one-year-in-tmy3-layout.csv", keys=US)
    pv, light = drafted.rows("pv", "pv_kw"), drafted.rows("weather", "irradiance_w_m2")
    assert pv["interval_start"].to_list() == light["interval_start"].to_list()
    assert pv["value"].sum() == pytest.approx(6_497.6)


def test_the_issue_time_is_taken_from_the_names_of_the_runs(tmp_path):
    rows = draft(tmp_path, None, FIELD / "runs", keys=INDIA).rows("weather", "irradiance_w_m2")
    run = rows.filter(
        pl.col("issued_at") == datetime(2024, 3, 14, 5, 30, tzinfo=UTC),
        pl.col("interval_start").dt.convert_time_zone("Asia/Kolkata").dt.day() == 15,
    )
    assert run["value"].sum() == 6_176


def test_times_without_a_date_take_it_from_the_name_that_the_refusal_suggests(tmp_path):
    undated, keys = FIELD / "times-without-date.csv", INDIA | IN_MW
    with pytest.raises(InputError, match=r"'times-without-date_2024-03-14\.csv'"):
        draft(tmp_path, undated, keys=keys)
    dated = tmp_path / "times-without-date_2024-03-14.csv"
    dated.write_bytes(undated.read_bytes())
    assert energy(draft(tmp_path, dated, keys=keys).files("pv")) == pytest.approx(5_410.25)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nem12.csv", "NEM12"),
        ("three-header-rows.xlsx", r"Choices: 'ALPHA \(ACTUAL\)MW', 'BETA \(ACTUAL\)MW'"),
        ("row-per-inverter-no-label.csv", r"'AC_POWER'.*pv\.repeats = \"sum\""),
    ],
)
def test_what_the_file_leaves_open_is_named(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        draft(tmp_path, FIELD / name, keys=INDIA)


# The second layouts.


def block(r):
    return r.start.hour * 4 + r.start.minute // 15 + 1


def guess(r):
    """A forecast of the reading, which errs by up to a quarter."""
    return round(r.kw * (1 + np.sin(r.utc.timestamp() / 20_000) / 4), 3)


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("DATE;BLK_NO;ACTUAL_KW", lambda r: f"{r.start:%d.%m.%Y};{block(r)};{r.kw}", {}),
        ("Date,15 Min Block,Injection (Wh)", lambda r: f"{r.start:%d-%b-%y},{block(r)},{r.wh}", {}),
        ("Date,TB,kW", lambda r: f"{r.start:%F},{block(r) - 1},{r.kw}", {}),
        ("Jahr;Tag des Jahres;Uhrzeit;P [W]", lambda r: f"{r.start:%Y;%j;%H%M};{r.w}", {}),
        ("time,solar_da_kw,solar_rt_kw", lambda r: f"{r.start:%F %R},{guess(r)},{r.kw}", {}),
        ("time,pv_model_kw,meter_kw", lambda r: f"{r.start:%F %R},{guess(r)},{r.kw}", {}),
        (
            "received_at,forecast_hour,local_time,P (W)",
            lambda r: f"2021-07-01 09:00,{r.start:%F %H}:00,{r.start:%F %R},{r.w}",
            {},
        ),
        (
            "Date,Time,INV1 kW,INV2 kW,INV3 kW",
            lambda r: f"{r.start:%F,%R},{r.kw / 2},{r.kw / 3},{r.kw / 6}",
            {},
        ),
        (
            "time,Total yield (kWh),Pac (W)",
            lambda r: "\n".join(
                f"{r.start:%F %R},{share * (9000 + TOTAL_WH[r] / 1000)},{share * r.w}"
                for share in (0.25, 0.75)
            ),
            {"pv.repeats": "sum"},
        ),
        (
            ",North,,South,\n,Schedule,Actual,Schedule,Actual\nTime,kW,kW,kW,kW",
            lambda r: f"{r.start:%F %R},3,{r.kw / 2},{guess(r)},{r.kw}",
            {"pv.power": "South Actual"},
        ),
        ("time;Output\n;MW", lambda r: f"{r.start:%F %R};{r.kw:.4f}", {"pv.unit": "kW"}),
    ],
)
def test_output_in_other_layouts(tmp_path, header, row, keys):
    path = write(tmp_path / "plant.csv", header, map(row, QUARTERS))
    assert_reads_as(draft(tmp_path, path, keys=CORSICA | keys).files("pv"), QUARTERS)


@pytest.mark.parametrize(
    ("header", "row", "flag"),
    [
        ("time,Plant kW,Vendor kW", lambda r: f"{r.start:%F %R},{guess(r)},{r.kw}", "--power"),
        ("time,PV (kW),Telemetered (kW)", lambda r: f"{r.start:%F %R},{guess(r)},{r.kw}", "--pow"),
        ("time,PV forecast (kW)", lambda r: f"{r.start:%F %R},{guess(r)}", "--power"),
        ("t,2019 kW,2020 kW,2021 kW", lambda r: f"{r.start:%F %R}" + f",{r.kw / 3}" * 3, "--power"),
        ("a,b,kW", lambda r: f"{r.start:%F %R},{r.end:%F %R},{r.kw}", "pv.time"),
    ],
)
def test_rivals_are_asked_about(tmp_path, header, row, flag):
    with pytest.raises(InputError, match=f"do not tell everything.*\n.*{flag}"):
        draft(tmp_path, write(tmp_path / "plant.csv", header, map(row, QUARTERS)))


@pytest.mark.parametrize("place", ["title", "line above", "line between", "file name"])
def test_a_date_outside_each_days_table(tmp_path, place):
    header, path = ["Block", "Actual (kW)"], tmp_path / "plant.xlsx"
    days = {day[0].start.date(): [[block(r), r.kw] for r in day] for day in DAYS}
    if place == "title":
        write_workbook(path, **{f"{day:%d-%m-%Y}": [header, *days[day]] for day in days})
    elif place == "line above":
        sheets = {f"S{day.day}": [[f"For {day:%d %B %Y}"], header, *days[day]] for day in days}
        write_workbook(path, **sheets)
    elif place == "line between":
        rows = [row for day in days for row in ([], [f"{day:%d.%m.%Y}"], header, *days[day])]
        write_workbook(path, June=rows)
    else:
        path = tmp_path / "days"
        for day, rows in days.items():
            write(path / f"gen_{day:%d%b%Y}.csv", (f"{a},{b}" for a, b in [header, *rows]))
    assert_reads_as(draft(tmp_path, path).files("pv"), QUARTERS)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (
            "# Solargis\n# Time zone: UTC+2\n# Time stamps: end of interval\nDate;Time;GHI",
            lambda r: f"{r.end:%d.%m.%Y;%R};{r.ghi}",
        ),
        (
            "Source,Latitude,Longitude,Time Zone\nNSRDB,42,9,1\nYear,Month,Day,Hour,GHI",
            lambda r: f"{r.utc + timedelta(hours=1):%Y,%m,%d,%H},{r.ghi}",
        ),
        (
            "Lat=42 Lon=9 Timezone=-03.0\n\nYYYYMMDD HHMM GHI",
            lambda r: f"{r.utc - timedelta(hours=3):%Y%m%d %H%M} {r.ghi}",
        ),
        ("yr,jday,hhmm,GHI", lambda r: f"{r.start:%Y,%j},{r.start.hour * 100 + 100},{r.ghi}"),
    ],
)
def test_weather_in_other_layouts(tmp_path, head, row):
    path = write(tmp_path / "weather.csv", head, map(row, HOURS))
    assert_reads_as(draft(tmp_path, None, path).files("weather"), HOURS, "irradiance_w_m2")


def test_whole_days_of_utc_are_not_taken_for_ends_one_hour_east_of_it(tmp_path):
    days = truth("2021-01-13", days=3, minutes=60)[1:49]
    path = write(tmp_path / "pv.csv", "time (UTC),kW", (f"{r.utc:%F %R},{r.kw}" for r in days))
    assert_reads_as(draft(tmp_path, path).files("pv"), days)


def test_a_typical_year_in_brazil_has_no_summer_time(tmp_path):
    rows = (f"1,{r.start:%d,%H},{r.kw}" for r in HOURS)
    path = write(tmp_path / "pv.csv", "Mes,Dia,Hora,PV (kW)", rows)
    keys = site(-23, -46, "America/Sao_Paulo", 8)
    assert draft(tmp_path, path, keys=keys).rows("pv", "pv_kw")["interval_start"][0].hour == 3


def test_an_issue_time_above_the_table(tmp_path):
    for day in (11, 12):
        rows = (f"{r.start:%F %R},{r.ghi + day}" for r in HOURS)
        write(tmp_path / f"runs/{day}.csv", f"Issued: {day} Jun 2021 09:30", "", "time,GHI", rows)
    rows = draft(tmp_path, None, tmp_path / "runs").rows("weather", "irradiance_w_m2")
    nights = rows.group_by("issued_at").agg(pl.col("value").min()).sort("issued_at").rows()
    assert nights == [(datetime(2021, 6, day, 7, 30, tzinfo=UTC), day) for day in (11, 12)]
