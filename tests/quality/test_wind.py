"""The checks of wind are silent on a healthy farm and find the fault planted in it."""

from dataclasses import replace

import numpy as np
import pytest

from capfirm.core.history import Production
from capfirm.quality import inspect
from tests.forecasting.histories import SITE, dates, during, made_up
from tests.wind_farm import winds

YEAR = made_up(first="2021-01-01", days=365)
DAYS = dates(YEAR)
SPEED, OUTPUT, FORECAST = winds(len(YEAR.day))
NO_SPEED = np.full(len(SPEED), np.nan)


def found(output=OUTPUT, forecast=None, speed=SPEED, step=15, simulated=(), **fields):
    wind = Production(output, np.zeros(len(output), dtype=bool), forecast)
    history = replace(YEAR, generation={"wind": wind}, wind_speed_m_s=speed, **fields)
    return inspect(history, SITE, step_minutes={"wind": step}, simulated=simulated)


@pytest.mark.parametrize("seed", range(4))
def test_a_healthy_farm_raises_nothing(seed):
    speed, output, forecast = winds(len(YEAR.day), seed)
    assert found(output, None, speed) == []
    assert found(output, forecast, NO_SPEED) == []
    assert found(output, None, NO_SPEED) == []


@pytest.mark.parametrize(
    ("check", "days", "planted"),
    [
        ("frozen", 1, 0.437),
        ("outage", 5, 0),
        ("curtailment", 20, np.minimum(OUTPUT, 0.4 + 0.002 * np.sin(np.arange(len(OUTPUT))))),
        ("curtailment", 20, OUTPUT / 2),
    ],
)
def test_a_spell_of_faulty_output_is_dated(check, days, planted):
    findings = found(np.where(during(YEAR, 100, 100 + days), planted, OUTPUT))
    [finding] = [one for one in findings if one.check == check]
    assert DAYS[99] <= finding.first_day <= finding.last_day <= DAYS[100 + days]
    assert "period.exclude" in finding.message


def test_excluded_days_are_not_looked_at():
    spell = during(YEAR, 100, 105)
    assert found(np.where(spell, 0, OUTPUT), excluded=spell) == []


def test_curtailment_at_negative_prices():
    prices = np.where(np.arange(len(OUTPUT)) % 500 < 12, -10.0, 50.0)
    assert found(market_eur_per_mwh=prices) == []
    [finding] = found(np.where(prices < 0, 0, OUTPUT), market_eur_per_mwh=prices)
    assert finding.check == "curtailment" and "negative prices" in finding.message


@pytest.mark.parametrize("factor", [3.6, 1.944, 2.237, 1 / 3.6])
def test_a_wrong_unit_of_speed(factor):
    [finding] = found(speed=SPEED * factor)
    assert finding.check == "unit" and "weather.wind_speed_unit" in finding.message


@pytest.mark.parametrize(
    ("fault", "key"),
    [
        ({"output": OUTPUT / 4}, "wind.capacity_kw"),
        ({"output": np.cumsum(OUTPUT)}, "wind.counter"),
        ({"forecast": FORECAST / 4}, "wind.forecast.unit"),
    ],
)
def test_a_wrong_unit_of_output(fault, key):
    first = found(**fault)[0]
    assert first.check == "unit" and key in first.message


@pytest.mark.parametrize(
    ("periods", "words"), [(4, "60 minutes behind"), (-22, "330 minutes ahead of")]
)
@pytest.mark.parametrize(("forecast", "key"), [(None, "weather"), (FORECAST, "wind.forecast")])
def test_a_clock_that_disagrees_with_the_forecast(periods, words, forecast, key):
    [finding] = [one for one in found(np.roll(OUTPUT, periods), forecast) if one.check == "clock"]
    assert words in finding.message and f"{key}.timezone" in finding.message


def test_a_clock_that_is_wrong_only_in_summer():
    [finding] = found(np.where(during(YEAR, 86, 303), np.roll(OUTPUT, 4), OUTPUT))
    assert finding.check == "clock"


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ({"usable": during(YEAR, 0, 300)}, "season"),
        ({"step": 60}, "coarse"),
        ({"simulated": ["wind"]}, "derived"),
        ({"forecast": OUTPUT}, "derived"),
        ({"output": FORECAST}, "derived"),
        ({"speed": np.where(during(YEAR, 10, 12), np.nan, SPEED)}, "forecast"),
        ({"speed": np.where(during(YEAR, 10, 11), 6.0, SPEED)}, "frozen"),
    ],
)
def test_data_that_would_mislead(fault, check):
    assert [finding.check for finding in found(**fault)] == [check]
