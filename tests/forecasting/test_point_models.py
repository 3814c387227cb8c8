import numpy as np
import pytest
from pydantic import ValidationError

from capfirm.forecasting import refine_weather
from capfirm.settings.forecast import Forecast
from tests.forecasting.histories import (
    SITE,
    TRUE_KW,
    altered,
    changed,
    dates,
    during,
    forecast,
    forecast_pv,
    made_up,
    site_with,
)

TILTED = site_with(tilt_deg=35, azimuth_deg=130)


def rmse(history, point, where=True):
    return np.sqrt(np.nanmean(np.where(where, point - history.pv, np.nan) ** 2))


@pytest.mark.parametrize("site", [SITE, TILTED])
def test_regression_recovers_the_plant(site):
    found = forecast(made_up(site, error=0), site=site).coefficients[-1]
    assert found[1:] == pytest.approx(TRUE_KW, rel=2e-3)


def test_signs_hold_when_the_data_want_the_opposite():
    history = made_up(error=0)
    light = history.irradiance_w_m2 / 1000
    convex = changed(history, pv=light * (0.3 + 0.3 * light + 0.005 * history.temperature_c))
    _, a, b, c = forecast(convex).coefficients[-1]
    assert a > 0 and b < 0 and c < 0


def test_given_coefficients_are_the_papers_equation():
    history = altered(made_up(days=6), True, irradiance_w_m2=800.0, temperature_c=20.0)
    point = forecast_pv(history, pvusa_coefficients=(0.573, -7.68e-5, -1.86e-3)).point
    assert point[48] * 500 == pytest.approx(458.4 - 49.152 - 29.76)
    assert point[0] == 0


@pytest.mark.parametrize(
    "keys",
    [
        {"pvusa_coefficients": (0.5, 1e-5, -1e-3)},
        {"pvusa_coefficients": TRUE_KW, "pvusa_fit": "clear-sky"},
        {"reduce_from": 20},
    ],
)
def test_contradictory_settings_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        Forecast(**keys)


def test_clear_sky_fit_finds_the_plant_without_the_irradiance():
    history = made_up(TILTED, days=60, error=0.4)
    misled = changed(history, irradiance_w_m2=history.irradiance_w_m2 / 2)
    path = forecast(misled, site=TILTED, pvusa_fit="clear-sky").coefficients
    assert [step.day for step in path] == dates(history)
    for light, temperature in [(500, 10), (900, 20)]:
        terms = np.array([light, light**2, light * temperature])
        assert terms @ path[-1][1:] == pytest.approx(terms @ TRUE_KW, rel=0.03)


def test_clear_sky_fit_passes_over_smooth_overcast():
    history = made_up(days=20)
    pv = history.clear_sky_w_m2 / 1000 * np.where(during(history, 5, 15), 0.3, 0.8)
    path = forecast(changed(history, pv=pv), pvusa_fit="clear-sky").coefficients
    assert path[14][1:] == path[4][1:]
    assert np.dot(path[-1][1:], [700, 700**2, 700 * 15]) == pytest.approx(280, rel=0.02)


def test_clear_sky_fit_does_not_take_summer_soiling_for_heat():
    history = made_up(days=40, error=0)
    season = np.linspace(0, 1, len(history.pv))
    soiled = changed(history, pv=history.pv * (1 - 0.3 * season), temperature_c=10 + 15 * season)
    _, a, _, c = forecast(soiled, pvusa_fit="clear-sky").coefficients[-1]
    assert -0.00501 < c / a < -0.002


@pytest.mark.parametrize("periods", [2, 4, 12])
def test_coarse_weather_is_shared_out_by_the_sun_and_keeps_its_means(periods):
    history = made_up(days=3)
    sky = np.repeat(np.random.default_rng(0).uniform(0.2, 1, 288 // periods), periods)
    true = sky * history.clear_sky_w_m2
    stairs = np.repeat(true.reshape(-1, periods).mean(axis=1), periods)
    refined = refine_weather(changed(history, irradiance_w_m2=stairs), 15 * periods)
    assert refined.irradiance_w_m2 == pytest.approx(true)


def test_clear_sky_fit_says_when_it_finds_no_clear_spell():
    history = made_up(days=10)
    flicker = np.random.default_rng(0).uniform(0.3, 1, len(history.pv))
    notes = forecast(changed(history, pv=history.pv * flicker), pvusa_fit="clear-sky").notes
    assert "No clear spell" in notes[0]


def test_adaptive_follows_an_outage_that_pvusa_misses():
    history = made_up(days=50, error=0.05)
    history = altered(history, during(history, 35, 50), pv=history.pv / 2)
    settled = during(history, 42, 50)
    excess = {
        model: forecast_pv(history, model=model, training="walk-forward").point[settled].sum()
        / history.pv[settled].sum()
        for model in ("adaptive", "pvusa")
    }
    assert excess["adaptive"] < 1.2
    assert excess["pvusa"] > 1.6


@pytest.mark.parametrize("flaw", ["late weather", "unstated orientation"])
def test_adaptive_learns_what_pvusa_cannot(flaw):
    history = made_up(SITE if flaw == "late weather" else TILTED, error=0.02)
    if flaw == "late weather":
        history = changed(history, irradiance_w_m2=np.roll(history.irradiance_w_m2, 4))
    adaptive, pvusa = (
        rmse(history, forecast_pv(history, model=model, training="walk-forward").point)
        for model in ("adaptive", "pvusa")
    )
    assert adaptive < 0.6 * pvusa


def test_days_without_irradiance_fall_back_on_pv_history_with_wider_scenarios():
    history = made_up(error=0.05)
    day = dates(history)[30]
    blind = forecast(altered(history, during(history, 30, 31), irradiance_w_m2=np.nan))
    informed = forecast(history)
    assert blind.without_weather == {day}
    assert "PV history" in blind.notes[0]
    assert not informed.without_weather and not informed.notes
    assert (
        blind.generators["pv"].scenarios[day].power.std(0).sum()
        > 2 * informed.generators["pv"].scenarios[day].power.std(0).sum()
    )


def test_no_weather_at_all_still_gives_the_usual_day():
    history = altered(made_up(), True, irradiance_w_m2=np.nan, temperature_c=np.nan)
    forecasts = forecast(history)
    assert forecasts.without_weather == set(dates(history))
    assert forecasts.coefficients == []
    assert forecasts.generators["pv"].point.sum() == pytest.approx(history.pv.sum(), rel=0.05)


def test_missing_temperature_is_noted_and_costs_little():
    history = made_up(error=0)
    forecasts = forecast(altered(history, True, temperature_c=np.nan))
    assert "temperature" in forecasts.notes[0]
    assert rmse(history, forecasts.generators["pv"].point) < 0.015
