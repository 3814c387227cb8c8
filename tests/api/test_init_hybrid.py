"""`init` on wind farms, wind speeds, own forecasts and the exports of power exchanges."""

import numpy as np
import pytest

from capfirm import InputError
from tests.api.drafts import CORSICA, draft, site
from tests.reading.exports import comma, energy, truth, write, write_workbook
from tests.shared_data import shared

QUARTERS, HOURS = truth("2021-06-13"), truth("2021-06-13", minutes=60)
AUTUMN, SPRING = truth("2021-10-30"), truth("2021-03-27", minutes=60)


def speed(r):
    return round(7 + 4 * np.sin(r.utc.timestamp() / 19_000), 2)


def wind(r):
    return round(min(7, speed(r) ** 2 / 14), 3)


def guess(r):
    return round(wind(r) * (1 + np.sin(r.utc.timestamp() / 7_000) / 4), 3)


def price(r):
    """In euros per MWh, and negative for some hours of each day."""
    return round(40 + 60 * np.sin(r.utc.timestamp() / 13_751), 2)


def assert_holds(rows, readings, value):
    assert rows.select("interval_start", "interval_end").rows() == [
        (r.utc, r.utc_end) for r in readings
    ]
    np.testing.assert_allclose(rows["value"], [value(r) for r in readings], atol=1e-6)


@pytest.fixture
def pv(tmp_path):
    return write(tmp_path / "a.csv", "time,pv_kw", (f"{r.start:%F %R},{r.kw}" for r in QUARTERS))


@pytest.fixture
def farm(tmp_path):
    """No name says that it is wind."""
    rows = (f"{r.start:%F %R},{wind(r)},{guess(r)}" for r in QUARTERS)
    return write(tmp_path / "b.csv", "time,active_power,day_ahead", rows)


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        (
            "LV ActivePower (kW),Wind Speed (m/s),Theoretical_Power_Curve (KWh)",
            lambda r: f"{wind(r)},{speed(r)},{guess(r)}",
            {},
        ),
        (
            'Nacelle position,Potential power (kW),"Power, Maximum (kW)",Power (kW)',
            lambda r: f"200,{guess(r)},{wind(r) * 1.1},{wind(r)}",
            {},
        ),
        ("WTG01 kW,WTG02 kW,WTG03 kW,WTG04 kW", lambda r: ",".join([str(wind(r) / 4)] * 4), {}),
        ("Schedule (kW),Actual (kW)", lambda r: f"{guess(r)},{wind(r)}", {"generators": "wind"}),
    ],
)
def test_a_farms_meter(tmp_path, header, cells, keys):
    rows = (f"{r.start:%F %R},{cells(r)}" for r in QUARTERS)
    drafted = draft(
        tmp_path, write(tmp_path / "a.csv", f"time,{header}", rows), keys=CORSICA | keys
    )
    assert (drafted.study.pv, drafted.study.weather) == (None, None)
    assert_holds(drafted.rows("wind", "wind_kw"), QUARTERS, wind)


def test_output_at_night_is_asked_about_and_never_taken_for_pv(tmp_path, farm):
    with pytest.raises(InputError, match=r"(?s)--generators.*through the night"):
        draft(tmp_path, farm)


def test_beside_pv_it_is_wind_and_keeps_its_forecast(tmp_path, pv, farm):
    drafted = draft(tmp_path, pv, farm)
    assert (drafted.study.pv.power, drafted.study.pv.forecast) == ("pv_kw", None)
    assert_holds(drafted.rows("wind", "wind_kw"), QUARTERS, wind)
    assert_holds(drafted.rows("wind.forecast", "wind_forecast_kw"), QUARTERS, guess)


def test_a_folder_is_sorted_into_outputs_forecasts_and_prices(tmp_path):
    series = {
        "Solar_Hochrechnung_2021": ("MW", lambda r: r.kw / 1000),
        "Solar_Prognose_2021": ("MW", lambda r: r.kw / 900),
        "Wind_Hochrechnung_2021": ("kW", wind),
        "Wind_Prognose_2021": ("kW", guess),
        "Markt_2021": ("DE [€/MWh]", price),
    }
    for name, (column, value) in series.items():
        rows = (f"{r.start:%d.%m.%Y;%R};{r.end:%R};{comma(round(value(r), 9))}" for r in QUARTERS)
        write(tmp_path / f"zone/{name}.csv", f"Datum;von;bis;{column}", rows)
    drafted = draft(tmp_path, tmp_path / "zone")
    for section, quantity, value in [
        ("pv", "pv_kw", lambda r: r.kw),
        ("pv.forecast", "pv_forecast_kw", lambda r: r.kw / 0.9),
        ("wind", "wind_kw", wind),
        ("wind.forecast", "wind_forecast_kw", guess),
        ("market", "market_eur_per_mwh", price),
    ]:
        assert_holds(drafted.rows(section, quantity), QUARTERS, value)


@pytest.mark.parametrize(
    ("head", "cells", "height_m"),
    [
        ("time,U10,V10,U100,V100", lambda s: f"-1,{s / 2},{-0.6 * s},{0.8 * s}", 100),
        ("time,wind_speed_10m (km/h),wind_speed_80m (km/h)", lambda s: f"{s},{3.6 * s}", 80),
        ("time,Spd60m,Spd90m,Spd90mStd,Gust90m", lambda s: f"{s / 2},{s},{s / 9},{2 * s}", 90),
        ("Hub-Height=120\n\ntime,M(m/s),D(deg)", lambda s: f"{s},200", 120),
    ],
)
def test_the_speed_nearest_to_the_hub_is_modelled(tmp_path, head, cells, height_m):
    rows = (f"{r.start:%F %R},{cells(speed(r))}" for r in HOURS)
    path = write(tmp_path / "a.csv", head, rows)
    drafted = draft(tmp_path, None, path, keys=CORSICA | {"weather.label": "start"})
    assert (drafted.study.pv, drafted.study.wind.from_weather) == (None, True)
    assert drafted.study.weather.wind_height_m == height_m
    assert_holds(drafted.rows("weather", "wind_speed_m_s"), HOURS, speed)


def test_a_title_does_not_hide_the_zone_and_a_total_does_not_hide_the_components(tmp_path):
    head = "Wind at the site\n\nlatitude,longitude,utc_offset_seconds\n42,9,0\n\ntime,u80,v80"
    rows = (f"{r.utc + r.step / 2:%F %R},{0.6 * speed(r)},{-0.8 * speed(r)}" for r in HOURS)
    drafted = draft(tmp_path, None, write(tmp_path / "a.csv", head, rows, "Total,302,-403"))
    assert_holds(drafted.rows("weather", "wind_speed_m_s"), HOURS, speed)


def test_a_height_that_no_name_gives_is_asked_for(tmp_path):
    rows = (f"{r.start:%F %R},{speed(r)}" for r in HOURS)
    with pytest.raises(InputError, match="--wind-height-m"):
        draft(tmp_path, None, write(tmp_path / "a.csv", "time,wind_speed", rows))


# Prices.

ENTSO_E = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"'


def entso_e(r, cell=None, currency="EUR"):
    return f'"{r.start:%d.%m.%Y %R} - {r.end:%d.%m.%Y %R}","{cell or price(r)}","{currency}"'


def entso_e_auction(r, number):
    """The platform names the zone only in the hour that the clock repeats."""
    start, end = (
        f"{time:%d/%m/%Y %T}" + f" ({time:%Z})" * ((time.day, time.hour) == (31, 2))
        for time in (r.start, r.end)
    )
    value = price(r) + 5 * (number - 1)
    return f'"{start} - {end}","BZN|DE-LU","Sequence Sequence {number}","{value}",""'


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (ENTSO_E, entso_e),
        (
            '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price"',
            lambda r: f"{entso_e_auction(r, 2)}\n{entso_e_auction(r, 1)}",
        ),
        (
            "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh];Belgien [€/MWh]",
            lambda r: f"{r.start:%d.%m.%Y;%R};{r.end:%R};{comma(price(r))};-",
        ),
        (
            "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions",
            lambda r: f"{r.start:%b %d, %Y %I:%M %p};{r.end:%b %d, %Y %I:%M %p};{price(r)}",
        ),
    ],
)
def test_european_prices_across_the_clock_change(tmp_path, pv, header, row):
    drafted = draft(tmp_path, pv, write(tmp_path / "b.csv", header, map(row, AUTUMN)))
    assert_holds(drafted.rows("market", "market_eur_per_mwh"), AUTUMN, price)


def test_a_missing_price_stays_missing_and_the_skipped_hour_is_dropped(tmp_path, pv):
    cells = {3: "-", 4: "n/e", 5: " ", 6: "-999"}
    rows = [entso_e(r, cells.get(number)) for number, r in enumerate(SPRING)]
    rows.insert(26, '"28.03.2021 02:00 - 28.03.2021 03:00","",""')
    drafted = draft(tmp_path, pv, write(tmp_path / "b.csv", ENTSO_E, rows))
    prices = drafted.rows("market", "market_eur_per_mwh")["value"].to_list()
    assert prices == [*map(price, SPRING[:3]), None, None, None, -999, *map(price, SPRING[7:])]


def test_iex_with_merged_dates_and_a_summary(tmp_path, pv):
    header = ["Date", "Hour", "Time Block", "MCV (MW)", "MCP (Rs/MWh) *", "Weighted MCP (Rs/MWh)"]
    rows = [["Market Snapshot"], ["Date: 13-06-2021 to 15-06-2021"], [], header]
    for r in QUARTERS:
        day = f"{r.start:%d-%m-%Y}" if f"{r.start:%R}" == "00:00" else ""
        block = f"{r.start:%R} - {r.end:%R}".replace("- 00:00", "- 24:00")
        rows.append([day, r.start.hour + 1, block, 5000 + r.w, f"{100 * price(r):.2f}", 4000 + r.w])
    rows += [["Date", "Summary", "", "MCV", "MCP"], ["13-06-2021", "Max", "", 9000, 10_000]]
    path = write_workbook(tmp_path / "b.xlsx", Sheet1=rows)
    drafted = draft(tmp_path, pv, path, tender="cerc-dsm-2024")
    per_eur = drafted.study.currency.per_eur
    rows = drafted.rows("market", "market_eur_per_mwh")
    assert_holds(rows, QUARTERS, lambda r: 100 * price(r) / per_eur)
    with pytest.raises(InputError, match="is in INR, but the study is in EUR"):
        draft(tmp_path, pv, path)


def test_prices_that_change_their_currency_are_refused(tmp_path, pv):
    rows = (entso_e(r, currency="PLN" if r.start.day == 15 else "EUR") for r in HOURS)
    with pytest.raises(InputError, match="several currencies, 'EUR', 'PLN'"):
        draft(tmp_path, pv, write(tmp_path / "b.csv", ENTSO_E, rows))


def test_the_prices_of_two_areas_are_asked_about_and_never_added(tmp_path, pv):
    rows = [
        f"{area},{r.start:%F %R},{price(r) + 1 - n}" for n, area in enumerate("AB") for r in HOURS
    ]
    path = write(tmp_path / "b.csv", "Area,time,Price (EUR/MWh)", rows)
    with pytest.raises(InputError, match=r"2 markets, 'A', 'B'.*market\.only_rows"):
        draft(tmp_path, pv, path)
    with pytest.raises(InputError, match="cannot be added up"):
        draft(tmp_path, pv, path, keys=CORSICA | {"market.repeats": "sum"})
    drafted = draft(tmp_path, pv, path, keys=CORSICA | {"market.only_rows": ["Area", "B"]})
    assert_holds(drafted.rows("market", "market_eur_per_mwh"), HOURS, price)


@pytest.mark.system
def test_the_real_files_of_germany(tmp_path):
    keys = site(52.5, 13, "Europe/Berlin", 1_500_000) | {
        "pv.capacity_kw": 22e6,
        "wind.power": "Offshore MW",
        "market.price": "Deutschland/Luxemburg",
    }
    drafted = draft(tmp_path, shared("data") / "germany", keys=keys)
    assert energy(drafted.files("pv")) / 1e6 == pytest.approx(18_233.2, abs=0.05)
    assert energy(drafted.files("wind"), "wind_kw") / 1e6 == pytest.approx(4_881.6, abs=0.05)
    prices = drafted.rows("market", "market_eur_per_mwh")["value"].tail(366 * 24)
    assert (round(prices.mean(), 2), (prices < 0).sum()) == (78.51, 457)


@pytest.mark.system
def test_the_real_wind_speeds_of_kutch_with_the_prices_of_iex(tmp_path):
    keys = site(23.542, 68.542, "Asia/Kolkata", 100_000) | {"generators": "both"}
    folders = shared("data") / "kutch", shared("data") / "iex"
    drafted = draft(tmp_path, None, *folders, keys=keys, tender="cerc-dsm-2024")
    assert round(drafted.rows("weather", "wind_speed_m_s")["value"].mean(), 2) == 6.34
    per_eur = drafted.study.currency.per_eur
    means = [file.frame["value"].mean() * per_eur for file in drafted.files("market")]
    assert means == pytest.approx([4_767.67, 5_250.5], abs=0.05)
