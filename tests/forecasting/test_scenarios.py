import itertools
from datetime import date

import numpy as np
import pytest
from scipy import stats

from capfirm.forecasting import DayScenarios, OwnForecasts
from capfirm.forecasting.copula import Copula, joint_gaussians
from capfirm.forecasting.reduction import reduce
from tests.forecasting.histories import (
    HONEST,
    altered,
    dates,
    during,
    forecast,
    forecast_pv,
    made_up,
    site_with,
)


def draw(errors, count, random):
    copula = Copula(np.arange(len(errors)), errors)
    [gaussian] = joint_gaussians([copula], count, random)
    return copula.errors(gaussian)


@pytest.mark.parametrize("seed", range(4))
def test_copula_gives_back_its_marginals_and_rank_correlation(seed):
    random = np.random.default_rng(seed)
    mixed = random.standard_normal((600, 4)) @ random.standard_normal((4, 4))
    errors = np.column_stack([np.exp(mixed[:, 0]), mixed[:, 1] ** 3, np.tanh(mixed[:, 2:] / 5)])
    drawn = draw(errors, 6000, random)
    assert stats.ks_2samp(drawn, errors).statistic.max() < 0.025
    assert stats.spearmanr(drawn).statistic == pytest.approx(
        stats.spearmanr(errors).statistic, abs=0.06
    )


def test_copula_takes_a_singular_correlation_and_blanks():
    column = np.array([3.0, -1, 2])
    errors = np.column_stack([column, 2 * column, np.zeros(3), np.full(3, np.nan), -column])
    drawn = draw(errors, 50, np.random.default_rng(0))
    assert set(drawn[:, 0]) == set(column)
    assert np.array_equal(drawn, np.outer(drawn[:, 0], [1, 2, 0, 0, -1]))


def test_copulas_without_a_shared_day_are_drawn_independently():
    random = np.random.default_rng(0)
    errors = random.standard_normal((40, 1))
    copulas = [Copula(np.arange(40), errors), Copula(np.arange(40, 80), errors)]
    gaussians = np.hstack(joint_gaussians(copulas, 4000, random))
    assert np.cov(gaussians.T) == pytest.approx(np.eye(2), abs=0.08)


PLACES = {
    "clocks go forward": ({}, "2021-03-20", 15, {92, 96}),
    "clocks go back": ({}, "2021-10-23", 15, {96, 100}),
    "leap day, hourly": ({}, "2024-02-22", 60, {24}),
    "five minutes": ({"tilt_deg": 20, "azimuth_deg": 180}, "2021-06-01", 5, {288}),
    "noon at midnight": ({"longitude": 178.0, "timezone": "UTC"}, "2021-06-01", 30, {48}),
    "polar day": ({"latitude": 78.0}, "2021-06-10", 30, {48}),
    "polar night": ({"latitude": 78.0}, "2021-12-10", 30, {48}),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("training", ["all", "walk-forward"])
def test_every_combination_gives_possible_days(place, training):
    changes, first, minutes, lengths = PLACES[place]
    site = site_with(**changes)
    history = made_up(site, first, days=10, minutes=minutes)
    models = [{}, {"pvusa_fit": "clear-sky"}, {"model": "adaptive"}]
    for keys, scenario_model in itertools.product(models, ["copula", "conditional"]):
        keys = keys | {"scenario_model": scenario_model, "training": training, "warmup_days": 5}
        forecasts = forecast(history, dates(history)[-3:], site, **keys)
        assert {day.power.shape for day in forecasts.generators["pv"].scenarios.values()} == {
            (20, n) for n in lengths
        }
        for day, scenarios in forecasts.generators["pv"].scenarios.items():
            today = history.day == np.datetime64(day)
            pv = np.vstack([scenarios.power, forecasts.generators["pv"].point[today]])
            assert ((pv >= 0) & (pv <= 1)).all()
            assert not pv[:, history.elevation_deg[today] <= 0].any()
            assert pv.any() == (place != "polar night")
            assert scenarios.probability.sum() == pytest.approx(1)


@pytest.mark.parametrize("keys", [{}, HONEST])
def test_a_day_depends_on_the_seed_and_not_on_the_other_days_asked_for(keys):
    history = made_up(days=20)
    day = dates(history)[-2]
    alone = forecast_pv(history, [day], **keys).scenarios[day].power
    assert np.array_equal(
        alone, forecast_pv(history, dates(history)[::-1], **keys).scenarios[day].power
    )
    assert not np.array_equal(
        alone, forecast_pv(history, [day], seed=1, **keys).scenarios[day].power
    )


def test_conditional_scenarios_cover_periods_and_daily_energy():
    history = made_up(days=150, minutes=30)
    scenarios = forecast_pv(history, dates(history)[30:], **HONEST).scenarios
    judged = during(history, 30, 150)
    low, high = np.quantile(
        np.hstack([day.power for day in scenarios.values()]), [0.1, 0.9], axis=0
    )
    inside = (low <= history.pv[judged]) & (history.pv[judged] <= high)
    assert 0.73 < inside[history.elevation_deg[judged] > 0].mean() < 0.85

    low, high = np.quantile([day.power.sum(1) for day in scenarios.values()], [0.1, 0.9], axis=1)
    energy = history.pv[judged].reshape(120, -1).sum(1)
    assert 0.65 < np.mean((low <= energy) & (energy <= high)) < 0.9


def test_conditional_spread_depends_on_the_forecast():
    history = made_up(days=60)
    sunny = (history.day.astype(int) % 2).astype(bool)
    point = history.clear_sky_w_m2 / 1000 * np.where(sunny, 0.8, 0.4)
    noise = np.random.default_rng(0).normal(1, np.where(sunny, 0.01, 0.3)).clip(0)
    history = altered(history, True, pv=point * noise)
    forecasts = forecast(history, dates(history)[-2:], own=OwnForecasts(point), **HONEST)
    for day, scenarios in forecasts.generators["pv"].scenarios.items():
        noon = np.flatnonzero(history.day == np.datetime64(day))[53]
        spread = scenarios.power[:, 53].std() / point[noon]
        assert spread == pytest.approx(0.01 if sunny[noon] else 0.3, rel=0.3)


def test_reduction_keeps_the_middle_of_each_cluster_with_its_weight():
    drawn = DayScenarios.equally_likely(np.array([[0.1], [0.2], [0.2], [0.2], [0.3], [0.9]]))
    kept = reduce(drawn, 2)
    assert kept.power.tolist() == [[0.2], [0.9]]
    assert kept.probability == pytest.approx([5 / 6, 1 / 6])
    assert len(reduce(drawn, 5).power) == 4


def test_reduced_scenarios_come_from_the_large_draw():
    history = made_up(days=20)
    day = dates(history)[-1]
    large = forecast_pv(history, [day], scenarios=200).scenarios[day]
    few = forecast_pv(history, [day], scenarios=5, reduce_from=200).scenarios[day]
    assert len(few.power) == 5
    assert {tuple(pv) for pv in few.power} <= {tuple(pv) for pv in large.power}
    assert few.probability @ few.power.sum(1) == pytest.approx(large.power.sum(1).mean(), rel=0.05)


def test_own_point_forecasts_get_scenarios_of_their_own_errors():
    history = made_up(days=12)
    given = np.where(during(history, 0, 10), history.pv, np.nan)
    forecasts = forecast(history, own=OwnForecasts(given))
    assert np.array_equal(forecasts.generators["pv"].point, given, equal_nan=True)
    assert np.allclose(
        forecasts.generators["pv"].scenarios[dates(history)[0]].power, history.pv[:96]
    )
    assert list(forecasts.skipped) == dates(history)[10:]
    assert "point_path" in forecasts.skipped[dates(history)[10]]


def test_own_scenarios_are_kept_and_their_mean_is_the_point():
    history = made_up(days=2)
    first, second = dates(history)
    given = DayScenarios(np.outer([0.2, 0.6], np.ones(96)), np.array([0.75, 0.25]))
    own = OwnForecasts(scenarios={first: given})
    forecasts = forecast(history, [first, second, date(1999, 1, 1)], own=own, **HONEST)
    assert forecasts.generators["pv"].scenarios == {first: given}
    assert forecasts.generators["pv"].point[:96] == pytest.approx(0.3)
    assert "scenarios_path" in forecasts.skipped[second]
    assert "outside" in forecasts.skipped[date(1999, 1, 1)]
