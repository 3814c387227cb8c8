"""Properties of the planners and the controllers together."""

import numpy as np
import pytest

from capfirm.dispatch.corridor import attainable
from capfirm.dispatch.problem import Problem
from capfirm.dispatch.simulate import oracle
from tests.dispatch.days import (
    assert_physical,
    cloudy,
    planned,
    replayed,
    rolling,
    rules_of,
    settled,
    storage_of,
)

RULES, STORAGE = rules_of(), storage_of()
PV, FORECAST, SCENARIOS = cloudy(0, 6), cloudy(1, 6), cloudy(2, 6, 5)
SERIES = ("used", "charge", "discharge", "soc")


@pytest.fixture(scope="module")
def engagement():
    return planned(RULES, STORAGE, SCENARIOS).engagement


def flickering(pv, steps=5):
    swing = np.random.default_rng(3).uniform(0.2, 1.8, (*pv.shape, steps))
    return pv[..., None] * swing / swing.mean(axis=2, keepdims=True)


@pytest.mark.parametrize(("ratio", "price"), [(0.4, 50.0), (1.0, 400.0)])
def test_foresight_never_earns_less(ratio, price):
    rules, storage = rules_of(price), storage_of(ratio)
    best = planned(rules, storage, PV).profit
    for known in (PV, FORECAST, SCENARIOS):
        engagement = planned(rules, storage, known).engagement
        control = oracle(rules, storage, engagement, PV, solver="auto")
        assert_physical(rules, storage, PV, control)
        earned = settled(rules, storage, engagement, control)
        assert (earned <= best * (1 + 1e-4)).all()
        real = rolling(rules, storage, engagement, PV, FORECAST, solver="auto")
        assert (settled(rules, storage, engagement, real) <= earned + 1e-4 * best).all()
        if known is PV:
            np.testing.assert_allclose(earned, best, rtol=1e-4)


@pytest.mark.parametrize("solver", ["auto", "piqp"])
def test_a_day_does_not_depend_on_its_batch(solver, engagement):
    def run(days):
        plan = planned(RULES, STORAGE, SCENARIOS[days], solver)
        control = rolling(RULES, STORAGE, engagement[days], PV[days], FORECAST[days], solver=solver)
        return plan.engagement[-1], control.grid[-1]

    np.testing.assert_array_equal(run([0, 1, 2]), run([2]))


@pytest.mark.parametrize("known", [PV, FORECAST, SCENARIOS])
def test_with_a_perfect_forecast_rolling_equals_the_oracle(known):
    engagement = planned(RULES, STORAGE, known).engagement
    ideal = oracle(RULES, STORAGE, engagement, PV, solver="auto")
    real = rolling(RULES, STORAGE, engagement, PV, PV, solver="auto")
    np.testing.assert_allclose(
        settled(RULES, STORAGE, engagement, real),
        settled(RULES, STORAGE, engagement, ideal),
        rtol=1e-3,
    )
    assert (real.record.solves < 48).all()  # nothing is solved at night


@pytest.mark.parametrize(("steps", "last_known"), [(1, 30), (1, 55), (5, 252)])
def test_later_pv_changes_no_earlier_set_point(engagement, steps, last_known):
    pv = flickering(PV, steps)
    altered = pv.copy()
    altered.reshape(len(pv), -1)[:, last_known + 1 :] *= 0.3
    first, second = (
        replayed(RULES, STORAGE, engagement, fine, FORECAST, controller="rolling", solver="auto")
        for fine in (pv, altered)
    )
    for name in SERIES:
        np.testing.assert_array_equal(
            getattr(first, name)[:, : last_known + 1], getattr(second, name)[:, : last_known + 1]
        )
    assert not np.allclose(first.grid, second.grid)


def test_the_reserve_carries_the_peak_through_a_failed_afternoon():
    forecast = cloudy(4, 6)
    pv = np.where(np.arange(96) < 52, 0.7 * forecast, 0)
    engagement = planned(RULES, STORAGE, forecast).engagement
    control = rolling(RULES, STORAGE, engagement, pv, forecast, solver="auto")
    assert (control.grid >= RULES.production_min - 1e-5).all()


@pytest.mark.parametrize("solver", ["auto", "piqp"])
def test_a_minimum_out_of_reach_is_missed_by_no_more_than_it_must(solver):
    """A full battery of ratio 0.2 gives 0.2 × 0.8 × 0.95 of the 0.3 that the peak needs."""
    storage, dark = storage_of(0.2), np.zeros((1, 96))
    engagement = np.where(RULES.is_peak, 0.2, 0.0)[None]
    for control in (
        oracle(RULES, storage, engagement, dark, solver=solver),
        rolling(RULES, storage, engagement, dark, FORECAST[:1], solver=solver),
    ):
        missed = np.maximum(RULES.production_min - control.grid, 0).sum() / 4
        assert missed == pytest.approx(0.3 - 0.152, abs=1e-4)


def test_energy_that_the_band_does_not_let_out_is_left_at_midnight():
    """Withdrawing 0.02 all day would store 0.456. The battery takes 0.4; then the band gives."""
    rules, dark = rules_of(peak_windows=(), deadband=0.0), np.zeros((1, 96))
    control = oracle(rules, STORAGE, np.full((1, 96), -0.02), dark, solver="auto")
    assert control.soc[0, -1] == pytest.approx(STORAGE.soc_max, abs=1e-5)
    np.testing.assert_allclose(control.grid[0, :84], -0.02, atol=1e-5)
    np.testing.assert_allclose(control.grid[0, 85:], 0, atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_any_nomination_gets_a_dispatch_within_the_band(seed):
    rng = np.random.default_rng(seed)
    periods = rng.choice([23, 24, 25])
    rules = rules_of(
        periods=periods,
        period_minutes=60,
        deadband=float(rng.choice([0, 0.05])),
        production_min=float(rng.choice([0, -0.05, -0.3])),
        peak_windows=[("19:00-21:00",), ("06:00-08:00", "22:00-24:00")][seed % 2],
    )
    storage = storage_of(
        rng.uniform(0.05, 2),
        charge_efficiency=float(rng.choice([0.8, 1])),
        duration_h=rng.uniform(0.5, 8),
        soc_initial=float(rng.choice([0.1, 0.5, 0.9])),
    )
    engagement = np.maximum(rng.uniform(-0.4, 0.8, (4, periods)), 0)
    pv, forecast = cloudy(seed, 2, 4, periods=periods)
    fine = flickering(pv, 3)
    for available, control in [
        (pv, oracle(rules, storage, engagement, pv, solver="auto")),
        (pv, rolling(rules, storage, engagement, pv, forecast, solver="auto")),
        (
            fine.reshape(4, -1),
            replayed(
                rules, storage, engagement, fine, forecast, controller="oracle", solver="auto"
            ),
        ),
    ]:
        assert_physical(rules, storage, available, control)
        highest = control.grid.reshape(4, periods, -1).max(axis=2)
        assert (highest <= engagement + rules.headroom + 1e-5).all()


def test_steady_pv_replays_as_it_ran_and_flicker_costs(engagement):
    def earned(fine):
        control = replayed(
            RULES, STORAGE, engagement, fine, FORECAST, controller="oracle", solver="auto"
        )
        return settled(RULES, STORAGE, engagement, control), control.discharge.mean()

    by_period = oracle(RULES, STORAGE, engagement, PV, solver="auto")
    steady, steady_discharge = earned(np.repeat(PV[..., None], 5, axis=2))
    np.testing.assert_allclose(steady, settled(RULES, STORAGE, engagement, by_period), rtol=1e-5)
    flicker, flicker_discharge = earned(flickering(PV))
    assert flicker.sum() < steady.sum()
    assert flicker_discharge > steady_discharge


def test_a_meter_s_noise_at_night_costs_no_solve(engagement):
    noise = np.where(PV > 0, 0, np.random.default_rng(5).uniform(0, 0.001, PV.shape))
    quiet, noisy = (
        rolling(RULES, STORAGE, engagement, pv, FORECAST, solver="auto") for pv in (PV, PV + noise)
    )
    assert_physical(RULES, STORAGE, PV + noise, noisy)
    assert noisy.record.solves.mean() < quiet.record.solves.mean() + 10  # of 48 periods of night


def controls(rules, storage, engagement, pv):
    """The grid power (N, T) under each controller, which knows the PV, and in a steady replay."""
    fine = np.repeat(pv[..., None], 3, axis=2)
    for control in (
        oracle(rules, storage, engagement, pv, solver="auto"),
        rolling(rules, storage, engagement, pv, pv, solver="auto"),
        replayed(rules, storage, engagement, fine, pv, controller="rolling", solver="auto"),
    ):
        yield control, control.grid.reshape(*pv.shape, -1).mean(axis=2)


@pytest.mark.parametrize(
    ("tender", "delivered"),
    [
        ({}, 0.4),  # beyond 0.1 the charge takes the whole price
        ({"capacity_weight": 0.5}, 0.3 + 0.1 * (0.5 + 0.5 * 0.3)),
        ({"over_delivery_charges": [{"beyond": 0.05, "eur_per_mwh": 99}]}, 0.8),
        ({"over_delivery_charges": [{"beyond": 0.05, "eur_per_mwh": 101}]}, 0.35),
        ({"over_delivery": "forfeit"}, 0.35),
    ],
)
def test_power_above_the_band_is_delivered_as_far_as_it_pays(tender, delivered):
    rules = rules_of(preset="cerc-dsm-2024", period_minutes=60, **tender)
    for _, grid in controls(rules, storage_of(0.1), np.full((1, 24), 0.3), np.full((1, 24), 0.8)):
        np.testing.assert_allclose(grid, delivered, atol=1e-4)


def test_the_peak_obligation_is_missed_by_what_the_sun_did_not_store():
    """Two hours of 0.5 leave 0.95² for the four hours of the peak, which all goes there."""
    rules = rules_of(preset="seci-solar-storage-2025", period_minutes=60)
    pv, engagement = np.zeros((2, 1, 24))
    pv[0, 11:13], engagement[0, 18:22] = 0.5, 0.25
    for _, grid in controls(rules, storage_of(2, duration_h=4), engagement, pv):
        assert grid[0, 18:22].sum() == pytest.approx(0.95**2, abs=1e-4)
        np.testing.assert_allclose(grid[0, :18], 0, atol=1e-4)


def test_charge_is_kept_overnight_rather_than_let_out_for_nothing():
    """In the last two hours, only 0.1 earns anything."""
    rules = rules_of(preset="cerc-dsm-2024", period_minutes=60).from_period(22)
    idle = np.zeros((1, 2))
    problem = Problem(rules, STORAGE, idle[None], np.ones((1, 1)), idle, np.array([0.45]))
    limits = attainable(problem, paying_ceiling=rules.paying_ceiling(idle))
    assert limits.soc_end[0] == pytest.approx(0.45 - 0.2 / 0.95)
