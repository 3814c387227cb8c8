"""A day's forecast rests on nothing that came after its deadline."""

from datetime import time

import numpy as np
import pytest

from tests.forecasting.histories import (
    altered,
    dates,
    during,
    forecast,
    forecast_pv,
    made_up,
    only,
)

HISTORY = made_up(days=26)
DAY = dates(HISTORY)[20]
PERIOD = np.arange(len(HISTORY.pv))
DEADLINE_PERIOD = 19 * 96 + 60  # starts an hour before 16:00 on the day before
METHODS = [
    {},
    {"pvusa_fit": "clear-sky"},
    {"model": "adaptive", "scenario_model": "conditional"},
    {"model": "adaptive", "scenarios": 3, "reduce_from": 30},
]


def issued(history, **keys):
    forecasts = forecast(history, [DAY], **{"training": "walk-forward"} | keys)
    return np.vstack(
        [
            forecasts.generators["pv"].point[during(history, 20, 21)],
            forecasts.generators["pv"].scenarios[DAY].power,
        ]
    )


@pytest.mark.parametrize("keys", METHODS)
@pytest.mark.parametrize("weather", [True, False])
def test_nothing_after_the_deadline_matters(keys, weather):
    history = altered(HISTORY, not weather, irradiance_w_m2=np.nan)
    noise = np.random.default_rng(1).random(len(PERIOD))
    other = altered(history, PERIOD >= DEADLINE_PERIOD, pv=np.where(noise < 0.3, np.nan, noise))
    other = altered(other, during(other, 19, 26), usable=False)
    later = (PERIOD >= DEADLINE_PERIOD) & ~during(other, 20, 21)
    light = np.where(noise < 0.1, np.nan, 900 * noise)
    other = altered(other, later, irradiance_w_m2=light, temperature_c=noise)
    expected = issued(history, **keys)
    assert np.array_equal(issued(other, **keys), expected)
    assert np.array_equal(issued(only(history, during(history, 0, 21)), **keys), expected)


@pytest.mark.parametrize("keys", [METHODS[0], METHODS[2]])
def test_the_last_known_period_does_matter(keys):
    other = altered(HISTORY, PERIOD == DEADLINE_PERIOD - 1, pv=0.0)
    assert not np.array_equal(issued(other, **keys), issued(HISTORY, **keys))


def test_training_on_all_days_does_look_ahead():
    other = altered(HISTORY, during(HISTORY, 22, 26), pv=HISTORY.pv / 2)
    assert issued(other, training="all")[0].sum() < 0.95 * issued(HISTORY, training="all")[0].sum()


@pytest.mark.parametrize("keys", METHODS)
@pytest.mark.parametrize(("deadline", "cutoff"), [(time(16), DEADLINE_PERIOD), (time(1), 19 * 96)])
def test_a_gap_open_at_the_deadline_counts_the_same_however_it_ends(keys, deadline, cutoff):
    gap = (cutoff - 2 <= PERIOD) & (cutoff > PERIOD)
    filled = altered(HISTORY, gap, pv=0.9, pv_filled=True)
    lasting = altered(HISTORY, cutoff - 2 <= PERIOD, pv=np.nan)
    lasting = altered(lasting, HISTORY.day >= HISTORY.day[cutoff - 2], usable=False)
    assert np.array_equal(
        issued(filled, deadline=deadline, **keys), issued(lasting, deadline=deadline, **keys)
    )


@pytest.mark.parametrize("keys", METHODS)
def test_excluded_days_teach_nothing(keys):
    where = during(HISTORY, 5, 8) | during(HISTORY, 19, 20)
    aside = altered(HISTORY, where, usable=False, excluded=True)
    other = altered(aside, where, pv=HISTORY.pv / 3)
    assert np.array_equal(issued(other, **keys), issued(aside, **keys))


@pytest.mark.parametrize("keys", METHODS)
def test_days_known_to_be_unusable_teach_the_point_model_nothing(keys):
    aside = altered(HISTORY, during(HISTORY, 5, 8), usable=False)
    other = altered(aside, ~aside.usable, pv=HISTORY.pv / 3)
    assert np.array_equal(issued(other, **keys)[0], issued(aside, **keys)[0])


@pytest.mark.parametrize("keys", METHODS)
@pytest.mark.parametrize(("training", "known"), [("all", 1), ("all", 3), ("walk-forward", 5)])
def test_a_future_day_is_forecast_from_a_few_days(keys, training, known):
    history = made_up(days=known + 2, error=0.05)
    tomorrow, day = during(history, known + 1, known + 2), dates(history)[-1]
    silent = altered(history, during(history, known, known + 2), pv=np.nan, usable=False)
    forecasts = forecast(silent, [day], training=training, warmup_days=5, **keys)
    scenarios = forecasts.generators["pv"].scenarios[day]
    for pv in (forecasts.generators["pv"].point[tomorrow], scenarios.probability @ scenarios.power):
        assert pv.sum() == pytest.approx(history.pv[tomorrow].sum(), rel=0.3)
    assert any("say little about the risk" in note for note in forecasts.notes) == (known < 5)


def test_warm_up_days_are_reported():
    forecasts = forecast(HISTORY, training="walk-forward", warmup_days=10)
    assert list(forecasts.skipped) == dates(HISTORY)[:11]  # the day before is not over yet
    assert all(reason.startswith("warm-up") for reason in forecasts.skipped.values())
    assert np.array_equal(np.isnan(forecasts.generators["pv"].point), during(HISTORY, 0, 11))


@pytest.mark.parametrize("keys", METHODS)
def test_a_day_without_pv_is_forecast_after_a_long_gap(keys):
    history = made_up(days=200, minutes=60, error=0.05)
    silent = altered(history, during(history, 30, 200), pv=np.nan, usable=False)
    point = forecast_pv(silent, dates(history)[-1:], training="walk-forward", **keys).point
    last = during(history, 199, 200)
    assert point[last].sum() == pytest.approx(history.pv[last].sum(), rel=0.3)
