"""Wind, own forecasts and market prices, from files to the history. The site is on Paris time."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from capfirm import InputError
from capfirm.core.errors import CapfirmError
from capfirm.preparation.checking import gate_staged
from capfirm.preparation.history import read_history, revised_weather
from capfirm.preparation.preparing import prepare
from capfirm.settings.load import load_study
from capfirm.warehouse.runs import Run
from tests.plant import write_study
from tests.wind_farm import WIND, hybrid_measurements

DATA = hybrid_measurements()
DAY = date(2021, 6, 2)
NIGHT = datetime(2021, 6, 2, 0, tzinfo=UTC)
WIND_ALONE = {"pv": None, "weather": None, "wind": WIND}
RUPEES = {"code": "INR", "per_eur": 100}


@pytest.fixture
def prepared(database, tmp_path):
    def run_of(data=DATA, **sections):
        run = Run(load_study(write_study(tmp_path, data, **sections)), "check", tmp_path, database)
        prepare(run)
        return run

    return run_of


def at(history, values, instant=NIGHT):
    return values[history.start.searchsorted(np.datetime64(instant.replace(tzinfo=None)))]


def coverage(run, day=DAY):
    return run.database.records("FROM marts.coverage WHERE day = ?", day)[0]


def warnings(run, check):
    rows = run.database.rows("SELECT message FROM marts.checks WHERE check_name = ?", check)
    return " ".join(message for (message,) in rows)


def without(column, minutes):
    gap = pl.col("time").is_between(NIGHT, NIGHT + timedelta(minutes=minutes), closed="left")
    return DATA.with_columns(pl.when(~gap).then(column).alias(column))


def write_prices(path, header, first, days, price=lambda clock: clock.day * 100 + clock.hour):
    """Hourly prices on a clock without daylight saving."""
    clocks = [datetime.fromisoformat(first) + timedelta(hours=hour) for hour in range(24 * days)]
    rows = [f"{clock:%F %R},{price(clock)}" for clock in clocks]
    path.write_text("\n".join([f"time,{header}", *rows]), encoding="utf-8")
    return {"path": path.name, "price": header}


def test_each_generator_and_forecast_is_rescaled_by_its_own_rating(prepared):
    run = prepared(
        pv={"capacity_kw": 2000, "forecast": {"power": "ghi", "capacity_kw": 1250}},
        wind=WIND | {"capacity_kw": 4000, "forecast": {"power": "wind_forecast"}},
    )
    history = read_history(run)
    noon = NIGHT + timedelta(hours=11)
    [row] = DATA.filter(time=noon).to_dicts()
    pv, wind = history.generation["pv"], history.generation["wind"]
    series = (pv.output, pv.own_forecast, wind.output, wind.own_forecast)
    assert [at(history, values, noon) for values in series] == pytest.approx(
        [row["power"] / 2000, row["ghi"] / 1250, row["wind"] / 4000, row["wind_forecast"] / 4000]
    )
    local_day = DATA.filter((pl.col("time") + timedelta(hours=2)).dt.date() == DAY)
    assert coverage(run)["wind_kwh"] == pytest.approx(local_day["wind"].sum() / 4 / 4)


def test_a_blank_in_the_wind_at_night_is_a_gap_and_sets_the_pv_day_aside_too(prepared):
    run = prepared(without("wind", 60), wind=WIND)
    assert coverage(run)["reason"] == "wind output is missing for 60 minutes"
    history = read_history(run)
    assert np.isnan(at(history, history.generation["wind"].output))


def test_a_short_gap_in_the_wind_is_interpolated_and_flagged(prepared):
    run = prepared(without("wind", 15), **WIND_ALONE)
    history = read_history(run)
    [wind] = history.generation.values()
    neighbours = DATA.filter((pl.col("time") - NIGHT).abs() == timedelta(minutes=15))
    assert at(history, wind.output) == pytest.approx(neighbours["wind"].mean() / 1000)
    assert wind.is_filled.sum() == coverage(run)["filled_periods"] == 1
    assert coverage(run)["is_usable"]
    assert run.study.plant(1).pv_oversizing == 0


def test_a_generator_that_is_removed_is_forgotten(prepared):
    prepared(without("wind", 60), wind=WIND, market={"prices_eur_per_mwh": [50]})
    run = prepared(without("wind", 60))
    assert (coverage(run)["is_usable"], coverage(run)["wind_kwh"]) == (True, None)
    assert read_history(run).market_eur_per_mwh is None


def test_components_give_the_speed_and_where_the_wind_comes_from(prepared):
    data = DATA.with_columns(pl.lit(-10.8).alias("u (km/h)"), pl.lit(14.4).alias("v (km/h)"))
    history = read_history(prepared(data, wind=WIND, weather={"wind_speed": ["u", "v"]}))
    assert at(history, history.wind_speed_m_s) == pytest.approx(5)
    # It blows to the north-west, so it comes from the south-east: 180° - atan(3/4).
    assert at(history, history.wind_direction_deg) == pytest.approx(143.13, abs=0.01)


def test_directions_either_side_of_north_average_to_north(prepared):
    data = hybrid_measurements(days=3, step_minutes=5)
    data = data.with_columns(bearing=np.resize([350, 5, 20], len(data)))
    weather = {"wind_speed": "speed", "wind_direction": "bearing"}
    history = read_history(prepared(data, wind=WIND, weather=weather))
    assert at(history, history.wind_direction_deg) == pytest.approx(5)


def test_wind_is_modelled_through_the_users_curve_with_shear_and_losses(prepared, tmp_path):
    curve = tmp_path / "curve.csv"
    curve.write_text("Power (kW);Wind speed (m/s)\n0;3,0\n1000;8,0\n3000;12,0\n3000;20,0\n")
    speed = pl.when(pl.col("time") == NIGHT).then(10.5).otherwise(5)
    sections = {
        "pv": None,
        "weather": {"irradiance": None, "wind_speed": "ws_10m"},
        "wind": {
            "from_weather": True,
            "power_curve": "curve.csv",
            "hub_height_m": 160,
            "shear_exponent": 0.25,
            "losses": 0.25,
        },
    }
    history = read_history(prepared(DATA.with_columns(ws_10m=speed), **sections))
    output = history.generation["wind"].output
    # The hub has twice the speed: 10 m/s gives 2,000 of 3,000 kW, and 21 m/s stops the turbines.
    assert (np.nanmax(output), at(history, output)) == pytest.approx((0.5, 0))

    curve.write_text("speed,kW\n3,0\n10,3000\n25,3000\n")
    history = read_history(prepared(DATA.with_columns(ws_10m=speed), **sections))
    assert at(history, history.generation["wind"].output) == pytest.approx(0.75)


def test_a_plan_sees_only_the_own_forecast_issued_before_it(prepared, tmp_path):
    issues = {"2021-05-31T00:00Z": 100, "2021-06-02T06:00Z": 700}
    archive = [DATA.select("time", made=pl.lit(at), kw=pl.lit(kw)) for at, kw in issues.items()]
    pl.concat(archive).write_csv(tmp_path / "archive.csv")
    forecast = {"path": "archive.csv", "power": "kw", "issued": "made"}
    run = prepared(
        wind=WIND | {"forecast": forecast}, tender={"revision_times": ["06:00", "12:00"]}
    )
    history = read_history(run)
    evening = NIGHT + timedelta(hours=18)
    known = [history, *revised_weather(run, history)]
    seen = [at(history, one.generation["wind"].own_forecast, evening) for one in known]
    assert seen == pytest.approx([0.1, 0.1, 0.7])


def test_files_of_single_turbines_are_added_up(prepared, tmp_path):
    for number in (1, 2):
        DATA.select("time", wind=100 * number).write_csv(tmp_path / f"turbine{number}.csv")
    history = read_history(prepared(wind=WIND | {"path": "turbine*.csv", "repeats": "sum"}))
    assert at(history, history.generation["wind"].output) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"wind": WIND | {"unit": "MW"}}, "99 % of wind output"),
        ({"wind": WIND | {"forecast": {"power": "wind_forecast", "unit": "MW"}}}, "own forecasts"),
        ({"wind": WIND, "weather": {"wind_speed": "ghi"}}, "weather.wind_speed_unit"),
        ({"wind": {"from_weather": True}, "weather": {"wind_speed": "speed"}}, "wind_height_m"),
        ({"wind": {"from_weather": True}}, "weather.wind_speed: missing"),
        ({"wind": WIND | {"forecast": {}}}, "wind.forecast: this names the output itself"),
        ({"wind": WIND | {"losses": 0.2}}, "losses applies only with from_weather"),
        ({"site": {"wind_oversizing": 2}}, r"there is no \[wind\]"),
        ({"pv": None}, r"Add \[pv\], \[wind\] or both"),
        ({"tender": {"purchase_max": 0.05}}, r"purchase_max: .* Add \[market\]"),
        ({"market": {"prices_eur_per_mwh": [50] * 23}}, "23 prices do not divide the day"),
        ({"market": {"prices_inr_per_mwh": [50]}}, r"Add \[currency\]"),
    ],
)
def test_bad_input_names_the_key(prepared, sections, words):
    with pytest.raises(InputError, match=words):
        prepared(**sections)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("UPDATE intermediate.periods SET wind_kw = NULL WHERE minute_of_day = 0", "has wind"),
        ("UPDATE raw.market_prices SET market_eur_per_mwh = NULL", "has a market price"),
    ],
)
def test_the_staged_gate_stops_a_usable_day_with_a_gap(prepared, damage, words):
    run = prepared(wind=WIND, market={"prices_eur_per_mwh": [50]})
    run.database.execute(damage)
    with pytest.raises(CapfirmError, match=words):
        gate_staged(run)


def test_a_typical_day_follows_the_sites_clock_and_currency(prepared):
    market = {"prices_inr_per_mwh": [100 * (hour - 5) for hour in range(24)]}
    history = read_history(prepared(market=market, currency=RUPEES))
    assert history.market_eur_per_mwh.tolist() == (history.minute // 60 - 5).tolist()


def test_a_day_takes_its_own_prices_in_euros_without_a_warning(prepared, tmp_path):
    market = write_prices(tmp_path / "prices.csv", "MCP", "2021-06-01", 5, lambda _: -4500)
    run = prepared(market=market, currency=RUPEES)
    assert read_history(run).market_eur_per_mwh == pytest.approx(-45)
    assert not warnings(run, "prices")


@pytest.mark.parametrize("year", [2019, 2024])
def test_prices_of_another_year_are_matched_by_date_and_clock(prepared, tmp_path, year):
    def price(clock):
        return "" if (clock.day, clock.hour) == (3, 2) else clock.day * 100 + clock.hour

    run = prepared(market=write_prices(tmp_path / "p.csv", "€/MWh", f"{year}-06-01", 5, price))
    history = read_history(run)
    assert at(history, history.market_eur_per_mwh) == 202
    assert np.isnan(history.market_eur_per_mwh[history.span(date(2021, 6, 3))]).all()
    assert coverage(run, date(2021, 6, 3))["cause"] == "missing_price"
    assert f"same month and day in {year}" in warnings(run, "prices")
    assert "1 day(s) on 2021-06-03 are set aside" in warnings(run, "prices")
