import numpy as np
import pytest

from capfirm.forecasting import DayScenarios, OwnForecasts, calibration, score_days, scores
from capfirm.settings.forecast import Forecast
from tests.forecasting.histories import (
    DEADLINE,
    altered,
    changed,
    dates,
    during,
    forecast,
    made_up,
)


def test_scores_of_a_day_worked_by_hand():
    scenarios = DayScenarios(np.array([[0.0, 0.0], [0.0, 1.0]]), np.array([0.75, 0.25]))
    measured = np.array([0.0, 0.25])
    second_period = 0.75 * 0.25 + 0.25 * 0.75 - 0.75 * 0.25
    assert scores.crps(scenarios, measured) == pytest.approx(second_period / 2)
    assert scores.energy_score(scenarios, measured) == pytest.approx(second_period / np.sqrt(2))
    assert scores.variogram_score(scenarios, measured) == pytest.approx((0.5 - 0.25) ** 2)
    loss = scores.pinball(np.array([[0.1, 0.05]]), np.array([0.9]), measured)
    assert loss == pytest.approx((0.1 * 0.1 + 0.9 * 0.2) / 2)


@pytest.mark.parametrize("count", [1, 2, 20])
def test_estimators_are_the_plain_ones(count):
    random = np.random.default_rng(count)
    pv, measured, levels = random.random((count, 9)), random.random(9), np.linspace(0, 1, 11)
    quantiles = scores.quantiles(DayScenarios.equally_likely(pv), levels)
    assert quantiles == pytest.approx(np.quantile(pv, levels, axis=0))

    weight = random.dirichlet(np.ones(count))
    spread = np.einsum("i,j,ijt->t", weight, weight, np.abs(pv[:, None] - pv))
    expected = np.mean(weight @ np.abs(pv - measured) - spread / 2)
    assert scores.crps(DayScenarios(pv, weight), measured) == pytest.approx(expected)


@pytest.mark.parametrize(("training", "lag"), [("walk-forward", 2), ("all", 1)])
def test_baselines_repeat_the_days_that_were_known(training, lag):
    history = made_up(days=40)
    rising = changed(history, pv=(history.day - history.day[0]).astype(float) / 100)
    forecasts = forecast(rising, dates(rising)[-1:], training=training)
    table = score_days(
        rising, "pv", forecasts.generators["pv"], Forecast(training=training), DEADLINE
    )
    assert table["forecaster"].tolist() == ["model", "persistence", "climatology"]
    assert table["bias"][1:] == pytest.approx([-lag / 100, -(lag + 14.5) / 100])
    assert table["crps"][1] == pytest.approx(lag / 100)
    assert table["mse"][1] == pytest.approx((lag / 100) ** 2)


def test_coverage_and_calibration_count_daytime_on_usable_days():
    history = made_up(days=4)
    members = DayScenarios.equally_likely(np.outer(np.linspace(0, 1, 11), np.ones(96)))
    own = OwnForecasts(scenarios=dict.fromkeys(dates(history), members))
    history = altered(history, history.elevation_deg > 0, pv=0.42)
    history = altered(history, during(history, 3, 4), pv=0.0, usable=False)
    forecasts = forecast(history, own=own)

    table = score_days(history, "pv", forecasts.generators["pv"], Forecast(), DEADLINE)
    model = table["forecaster"] == "model"
    assert table["day"][model].tolist() == dates(history)[:3]
    assert table["coverage_80"][model].tolist() == [1, 1, 1]
    assert table["day"][table["forecaster"] == "persistence"].tolist() == dates(history)[1:3]
    curve = calibration(history, "pv", forecasts.generators["pv"])
    assert np.array_equal(curve["observed"], curve["nominal"] > 0.42)


def test_nothing_measured_gives_empty_columns():
    history = altered(made_up(days=3), True, usable=False)
    forecasts = forecast(history)
    assert len(forecasts.skipped) == 3
    columns = score_days(
        history, "pv", forecasts.generators["pv"], Forecast(), DEADLINE
    ) | calibration(history, "pv", forecasts.generators["pv"])
    assert {len(column) for column in columns.values()} == {0}
