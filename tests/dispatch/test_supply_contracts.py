"""Planners and controllers under a supply contract: days worked by hand, and random days."""

import numpy as np
import pytest

from capfirm.dispatch import audit
from capfirm.dispatch.problem import Problem
from capfirm.dispatch.replanning import Slot
from capfirm.dispatch.simulate import oracle, revise
from capfirm.dispatch.solve import solve
from tests.dispatch.days import (
    ASSURED_PEAK,
    ROUND_THE_CLOCK,
    SOLVERS,
    assert_physical,
    cloudy,
    planned,
    random_supply,
    rolling,
    rules_of,
    storage_of,
    windy,
)

FREE = {"preset": "cerc-dsm-2024", "period_minutes": 60, "penalty_factor": 0.0}
NO_BATTERY = storage_of(0)
LOSSLESS = {"charge_efficiency": 1.0, "discharge_efficiency": 1.0, "soc_min": 0.0, "soc_max": 1.0}


def controls(rules, storage, engagement, available, solver="auto"):
    yield oracle(rules, storage, engagement, available, solver=solver)
    yield rolling(rules, storage, engagement, available, available, solver)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("offtake", "surplus_price", "grid", "profit"),
    [
        (0.6, 30.0, 0.9, 60 + 0.3 * 30),
        (0.6, 0.0, 0.6, 60),
        (0.6, -20.0, 0.6, 60),
        (0.6, 150.0, 0.9, 90),  # valued at no more than the tariff
        (0.0, 150.0, 0.9, 0.9 * 150),
        (0.0, -20.0, 0.0, 0),
    ],
)
def test_a_surplus_is_sold_only_if_it_earns(solver, offtake, surplus_price, grid, profit):
    rules = rules_of(periods=1, surplus_price=surplus_price, supply=[{"offtake": offtake}], **FREE)
    available = np.array([[0.9]])
    plan = planned(rules, NO_BATTERY, available, solver)
    assert plan.profit[0] == pytest.approx(profit, abs=1e-2)
    for control in controls(rules, NO_BATTERY, plan.engagement, available, solver):
        assert control.grid[0, 0] == pytest.approx(grid, abs=1e-3)


@pytest.mark.parametrize(("surplus_price", "stored"), [(240.0, 0.5), (260.0, 0.0)])
def test_a_shortfall_costs_its_multiple_and_the_price(surplus_price, stored):
    """A MWh that is stored for the second hour earns 100 and avoids a charge of 150."""
    due = {"hours": ["01:00-02:00"], "due": 0.5, "offtake": 0.5, "shortfall_multiple": 1.5}
    rules = rules_of(
        periods=2, surplus_price=np.array([surplus_price, 0]), supply=[{"offtake": 0}, due], **FREE
    )
    storage, available = storage_of(1.0, **LOSSLESS), np.array([[0.9, 0]])
    for control in controls(rules, storage, np.zeros((1, 2)), available):
        np.testing.assert_allclose(control.grid[0], [0.9 - stored, stored], atol=1e-3)


def test_no_controller_serves_the_night_from_a_charge_that_it_can_see_it_will_not_refill():
    """Only 0.3 is generated, so only 0.3 is delivered, although the battery starts with 1."""
    rules = rules_of(periods=4, supply=[{"due": 0.5, "shortfall_multiple": 1.5}], **FREE)
    storage = storage_of(2.0, soc_initial=0.5, **LOSSLESS)
    for control in controls(rules, storage, np.zeros((1, 4)), np.array([[0, 0, 0.3, 0]])):
        assert control.grid.sum() == pytest.approx(0.3, abs=1e-4)
        assert control.soc[0, -1] == pytest.approx(1.0, abs=1e-5)


def test_after_a_failed_forecast_all_generation_goes_to_the_midnight_charge():
    """The first two hours draw 1 for the 1.0 that is forecast in each later hour. 0.1 comes."""
    rules = rules_of(
        periods=4, supply=[{"due": 0.5, "offtake": 0.5, "shortfall_multiple": 1.5}], **FREE
    )
    storage = storage_of(2.0, soc_initial=0.5, **LOSSLESS)
    forecast = np.array([[0, 0, 1.0, 1.0]])
    control = rolling(rules, storage, np.zeros((1, 4)), 0.1 * forecast, forecast)
    np.testing.assert_allclose(control.grid[0], [0.5, 0.5, 0, 0], atol=1e-4)
    assert control.soc[0, -1] == pytest.approx(0.2, abs=1e-4)


def test_a_revision_does_not_empty_the_battery_at_a_negative_price():
    rules = rules_of(periods=3, surplus_price=-50.0, supply=[{"offtake": 0}], **FREE)
    idle, soc = np.zeros((1, 3)), np.array([0.8])
    rest = idle[:, None, 1:], np.ones((1, 1))
    plan = revise(rules, storage_of(1.0), idle, Slot(0, 1, 1), soc, *rest, solver="auto")
    assert plan.profit[0] == pytest.approx(0, abs=1e-3)
    assert plan.record.solver[0] == "structured"


def random_days(seed):
    storage = storage_of(1 + seed % 4, 10.0, duration_h=3.0, soc_initial=(0.1, 0.6)[seed % 2])
    available = 2 * cloudy(seed, 3, 4, periods=24) + windy(seed, 3, 4, periods=24)
    return rules_of(**random_supply(seed)), storage, available


@pytest.mark.parametrize("seed", range(12))
def test_the_solvers_agree_on_days_of_different_months_and_prices(seed):
    problem = Problem(*random_days(seed), np.full((3, 4), 0.25))
    solvers = SOLVERS[: 3 if seed < 2 else 2]
    answers = [solve(problem, solver=solver) for solver in solvers]
    assert [set(record.solver) for _, record in answers] == [
        {"structured"},
        *({s} for s in solvers[1:]),
    ]
    first, *others = (audit.worth(problem, solution) for solution, _ in answers)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-4, atol=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_control_is_physical_and_does_not_depend_on_the_batch(seed):
    rules, storage, available = random_days(seed)
    output, forecast = available[:, 0], available[:, 1]
    engagement = planned(rules, storage, forecast).engagement
    together = rolling(rules, storage, engagement, output, forecast)
    assert_physical(rules.on_days(0), storage, output, together)
    alone = rolling(rules.on_days(2), storage, engagement[2:], output[2:], forecast[2:])
    np.testing.assert_array_equal(alone.grid, together.grid[2:])


@pytest.mark.parametrize("contract", [ROUND_THE_CLOCK, ASSURED_PEAK], ids=["all day", "peak"])
@pytest.mark.parametrize("soc_initial", [0.0, 1.0])
@pytest.mark.parametrize(("pv", "wind", "mean_price"), [(0, 2, -20), (3, 0, 5000), (3, 1, 50)])
def test_odd_plants_and_prices_need_no_fallback(contract, soc_initial, pv, wind, mean_price):
    """A battery of 12 hours, with twice the connection's power, that is empty or full at 00:00."""
    market = mean_price * np.random.default_rng(0).uniform(-0.5, 2.5, (4, 24))
    rules = rules_of(50.0, surplus_price=market, period_minutes=60, **contract)
    storage = storage_of(24, duration_h=12, soc_min=0.0, soc_max=1.0, soc_initial=soc_initial)
    available = pv * cloudy(0, 4, 5, periods=24) + wind * windy(0, 4, 5, periods=24)
    plan = planned(rules, storage, available[:, 1:])
    for result in (plan, *controls(rules, storage, plan.engagement, available[:, 0])):
        assert set(result.record.solver) == {"structured"}


@pytest.mark.parametrize("solver", ["auto", "piqp", "highs"])
@pytest.mark.parametrize(("ratio", "level"), [(0, 0.3), (0, 0), (4, 0)])
def test_no_battery_and_no_generation_need_no_fallback(solver, ratio, level):
    """Steady power below what is due earns 100 a MWh. The rest of 16 MWh costs 150 a MWh."""
    rules, storage = rules_of(**ROUND_THE_CLOCK, period_minutes=60), storage_of(ratio)
    available = np.full((1, 24), level)
    plan = planned(rules, storage, np.stack([available] * 2, axis=1), solver)
    assert plan.profit[0] == pytest.approx(2400 * level - 150 * (16 - 24 * level), rel=1e-5)
    for result in (plan, *controls(rules, storage, plan.engagement, available, solver)):
        np.testing.assert_allclose(result.grid, level, atol=1e-4)
        assert result.record.solver[0] == solver.replace("auto", "structured")


def test_without_a_battery_rolling_control_solves_once_and_equals_the_oracle():
    rules, (output, forecast) = rules_of(**ROUND_THE_CLOCK), windy(0, 2, 4)
    engagement = planned(rules, NO_BATTERY, forecast).engagement
    control = rolling(rules, NO_BATTERY, engagement, output, forecast)
    assert control.record.solves.tolist() == [1] * 4
    best = oracle(rules, NO_BATTERY, engagement, output, solver="piqp")
    np.testing.assert_allclose(control.grid, best.grid, atol=2e-3)
