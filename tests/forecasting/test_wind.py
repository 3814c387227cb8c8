"""Wind's forecasts, the correction of a user's own forecast, and joint scenarios."""

import numpy as np
import pytest

from capfirm.forecasting import calibration, forecast_days, score_days
from capfirm.settings.forecast import Forecast
from tests.forecasting.histories import (
    DEADLINE,
    HONEST,
    SITE,
    altered,
    changed,
    dates,
    during,
    forecast,
    forecast_wind,
    made_up,
    only,
    true_curve,
    with_wind,
)

SUNNY = made_up(days=150, minutes=60)
FARM = with_wind(SUNNY, keep_pv=False)
WIND = FARM.generation["wind"].output
LAST_MONTH = during(FARM, 120, 150)


def rmse(point, output):
    return np.sqrt(np.mean((point - output)[LAST_MONTH] ** 2))


def last_month(history, generator="wind", **keys):
    return forecast(history, dates(history)[120:], **HONEST | keys).generators[generator]


@pytest.fixture(scope="module")
def scenarios():
    """(day, scenario, hour), from the farm's 31st day."""
    found = forecast_wind(FARM, dates(FARM)[30:], **HONEST).scenarios
    return np.array([day.power for day in found.values()])


@pytest.mark.parametrize("share_of_hub_speed", [1.0, 0.7])
def test_the_power_curve_is_learned_from_a_speed_at_any_height(share_of_hub_speed):
    output = true_curve(FARM.wind_speed_m_s)
    history = changed(FARM, wind=output, wind_speed_m_s=FARM.wind_speed_m_s * share_of_hub_speed)
    assert rmse(last_month(history).point, output) < 0.025


def test_a_loss_in_one_direction_is_learned_where_the_direction_is_given():
    direction = np.random.default_rng(0).uniform(0, 360, len(WIND) // 6).repeat(6)
    output = true_curve(FARM.wind_speed_m_s) * (0.8 + 0.2 * np.cos(np.radians(direction - 350)))
    history = changed(FARM, wind=output)
    blind = rmse(last_month(history).point, output)
    assert (
        rmse(last_month(changed(history, wind_direction_deg=direction)).point, output) < blind / 2
    )


def test_the_band_of_80_percent_holds_about_that_share(scenarios):
    low, high = np.quantile(scenarios, [0.1, 0.9], axis=1)
    outcome = WIND.reshape(150, 24)[30:]
    assert 0.75 < np.mean((low <= outcome) & (outcome <= high)) < 0.85


def test_the_spread_is_widest_where_the_curve_is_steep(scenarios):
    spread, speed = scenarios.std(axis=1), FARM.wind_speed_m_s.reshape(150, 24)[30:]
    steep = spread[np.abs(speed - 8.5) < 0.5].mean()
    assert steep > 3 * spread[speed < 3].mean()
    assert steep > 2 * spread[speed > 13].mean()


def test_errors_persist_through_the_day(scenarios):
    errors = scenarios - scenarios.mean(axis=1, keepdims=True)

    def correlation(hours):
        return np.corrcoef(errors[..., hours:].ravel(), errors[..., :-hours].ravel())[0, 1]

    # The made-up errors of speed have a correlation of exp(-hours / 4), and the curve lowers it.
    assert 0.6 < correlation(1) < 0.8
    assert abs(correlation(12)) < 0.15


@pytest.mark.parametrize("scenario_model", ["copula", "conditional"])
@pytest.mark.parametrize("link", [-1, 0, 1])
def test_generators_err_together_as_far_as_they_did_in_the_past(scenario_model, link):
    sunny, own = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 150)).repeat(24, axis=1)
    clear = SUNNY.clear_sky_w_m2 / 1500
    history = changed(
        with_wind(SUNNY),
        pv=clear * (1 + sunny),
        irradiance_w_m2=SUNNY.clear_sky_w_m2,
        wind=0.5 + (link * sunny if link else own),
        wind_speed_m_s=np.full(len(clear), 8.0),
    )
    found = forecast(history, dates(history)[-10:], scenario_model=scenario_model).generators
    pv, wind = (
        np.array([day.power.sum(axis=1) for day in found[name].scenarios.values()])
        for name in ("pv", "wind")
    )
    pv, wind = (energy - energy.mean(axis=1, keepdims=True) for energy in (pv, wind))
    # The correlation of 120 days is itself uncertain by 0.09, and that of 200 draws by 0.07.
    assert np.corrcoef(pv.ravel(), wind.ravel())[0, 1] == pytest.approx(link, abs=0.25)


def test_reduction_keeps_whole_joint_draws():
    history, day = with_wind(SUNNY), dates(SUNNY)[-1]

    def joint(**keys):
        pv, wind = (
            each.scenarios[day] for each in forecast(history, [day], **keys).generators.values()
        )
        assert np.array_equal(pv.probability, wind.probability)
        return {tuple(row) for row in np.hstack([pv.power, wind.power])}

    few = joint(scenarios=5, reduce_from=60)
    assert len(few) == 5
    assert few <= joint(scenarios=60)


@pytest.mark.parametrize("generator", ["pv", "wind"])
def test_the_bias_of_an_own_forecast_is_removed(generator):
    history = with_wind(SUNNY)
    output = history.generation[generator].output
    given = 0.7 * output + 0.2 * output**2
    found = last_month(changed(history, **{f"{generator}_forecast": given}), generator)
    assert set(found.basis.values()) == {"own"}
    assert rmse(found.point, output) < rmse(given, output) / 5


def test_an_own_forecast_never_learns_its_bias_from_later_days():
    history = changed(FARM, wind_forecast=WIND)
    later = altered(history, during(history, 20, 150), wind=WIND / 2)
    day = during(history, 20, 21)
    point = forecast_wind(later, dates(history)[20:21], training="all").point
    assert point[day] == pytest.approx(WIND[day])


def test_a_day_falls_back_from_the_own_forecast_to_the_weather_to_the_history():
    history = changed(FARM, wind_forecast=np.where(during(FARM, 148, 150), np.nan, WIND))
    history = altered(history, during(FARM, 149, 150), wind_speed_m_s=np.nan)
    days = dates(history)[-3:]
    forecasts = forecast(history, days, **HONEST)
    wind = forecasts.generators["wind"]
    assert list(wind.basis.values()) == ["own", "weather", "history"]
    spreads = [wind.scenarios[day].power.std(axis=0).mean() for day in days]
    assert spreads == sorted(spreads)
    assert "2 day(s)" in forecasts.notes[0] and "wind.forecast" in forecasts.notes[0]
    assert "wind history alone, for want of wind speed" in forecasts.notes[1]


@pytest.mark.parametrize(("hours", "basis"), [(3, "own"), (4, "weather")])
def test_a_forecast_that_ends_a_little_early_keeps_its_last_value(hours, basis):
    history = changed(FARM, wind_forecast=WIND)
    history = altered(history, np.arange(len(WIND)) >= len(WIND) - hours, wind_forecast=np.nan)
    wind = forecast_wind(history, dates(history)[-1:])
    assert list(wind.basis.values()) == [basis]
    assert np.allclose(wind.point[-hours:], WIND[-hours - 1]) == (basis == "own")


def test_without_weather_the_daily_pattern_is_learned():
    breeze = 0.5 + 0.2 * np.sin(2 * np.pi * FARM.minute / 1440)
    history = altered(FARM, True, wind=breeze, wind_speed_m_s=np.nan)
    assert rmse(last_month(history).point, breeze) < 0.04


def test_a_revision_applies_the_learned_curve_to_the_newer_speed():
    history, day = changed(FARM, wind=true_curve(FARM.wind_speed_m_s)), dates(FARM)[-1]
    newer = altered(history, True, wind_speed_m_s=8.0)
    forecasts = forecast_days(
        history, [day], Forecast(**HONEST), SITE, DEADLINE, revisions=[history, newer]
    )
    wind = forecasts.generators["wind"]
    assert np.array_equal(wind.revised[day][0], wind.point[-24:])
    assert wind.revised[day][1] == pytest.approx(true_curve(8.0), abs=0.02)


def test_a_revision_corrects_a_newer_own_forecast_for_the_same_bias():
    history, day = changed(FARM, wind_forecast=WIND / 2), dates(FARM)[-1]
    newer = altered(history, True, wind_forecast=0.25)
    forecasts = forecast_days(history, [day], Forecast(**HONEST), SITE, DEADLINE, revisions=[newer])
    assert forecasts.generators["wind"].revised[day] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("basis", ["own", "weather", "history"])
@pytest.mark.parametrize("keys", [{}, HONEST, {"scenarios": 3, "reduce_from": 30}])
def test_no_wind_after_the_deadline_changes_either_generator(basis, keys):
    history = with_wind(made_up(days=26))
    wind, period = history.generation["wind"].output, np.arange(26 * 96)
    noise = np.random.default_rng(1).random(len(period))
    cutoff, day = 19 * 96 + 60, dates(history)[20]  # an hour before 16:00 on the day before
    late = period >= cutoff
    other_days = late & ~during(history, 20, 21)
    if basis == "own":
        history = changed(history, wind_forecast=true_curve(history.wind_speed_m_s))
    history = altered(history, basis == "history", wind_speed_m_s=np.nan)
    other = altered(history, late, wind=np.where(noise < 0.3, np.nan, noise))
    other = altered(other, other_days, wind_speed_m_s=20 * noise, wind_direction_deg=360 * noise)
    other = altered(other, during(other, 19, 26), usable=False)
    if basis == "own":
        other = altered(other, other_days, wind_forecast=noise)

    def issued(history):
        found = forecast(history, [day], **keys | {"training": "walk-forward"}).generators
        assert found["wind"].basis == {day: basis}
        span = history.span(day)
        return np.vstack(
            [[each.point[span], *each.scenarios[day].power] for each in found.values()]
        )

    expected = issued(history)
    assert np.array_equal(issued(other), expected)
    assert np.array_equal(issued(only(history, during(history, 0, 21))), expected)
    earlier = altered(history, during(history, 18, 19), wind=1 - wind)
    assert not np.array_equal(issued(earlier), expected)


@pytest.mark.parametrize(
    ("first", "minutes", "lengths"), [("2021-03-20", 15, {92, 96}), ("2021-10-23", 5, {288, 300})]
)
@pytest.mark.parametrize("training", ["all", "walk-forward"])
@pytest.mark.parametrize("output", [None, 0.0, 1.0])
def test_scenarios_are_possible_on_every_kind_of_day(first, minutes, lengths, training, output):
    history = with_wind(made_up(first=first, days=10, minutes=minutes))
    history = altered(history, output is not None, wind=output or 0.0)
    found = forecast_wind(history, dates(history)[-3:], training=training, warmup_days=5)
    assert {day.power.shape for day in found.scenarios.values()} == {(20, n) for n in lengths}
    power = np.hstack([day.power for day in found.scenarios.values()])
    assert ((power >= 0) & (power <= 1)).all()
    if output is not None:
        assert power.mean() == pytest.approx(output, abs=0.05)


def test_wind_is_scored_at_night_too():
    day = dates(FARM)[-1]
    wind = forecast_wind(FARM, [day])
    night = FARM.elevation_deg <= 0
    median = np.resize(np.median(wind.scenarios[day].power, axis=0), len(night))
    history = changed(FARM, wind=np.where(night, 2.0, median))
    table = score_days(history, "wind", wind, Forecast(), DEADLINE)
    daytime_share = 1 - night[-24:].mean()
    assert table["coverage_80"][0] == pytest.approx(daytime_share)
    assert calibration(history, "wind", wind)["observed"][-1] == pytest.approx(daytime_share)
