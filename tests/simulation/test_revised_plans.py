"""Revisions in the backtest, on arrays."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from capfirm.dispatch import intraday
from capfirm.dispatch.replanning import Slot, final_engagement, slots
from capfirm.settings.tender import Tender
from capfirm.simulation.batching import pack
from capfirm.simulation.jobs import control_days, plan_days, solve_batch, solve_key
from capfirm.simulation.revised_plans import revise_all_day, revise_days
from tests.dispatch.days import assert_physical, cloudy
from tests.simulation.test_jobs import SPRING_HOURS, day_of, setup_of

REVISED = {"revision_times": ("08:00", "11:00", "14:00"), "revision_lead_minutes": 45}
CERC = {"preset": "cerc-dsm-2024", "ratio": 0.1}
DAYS = [day_of(number) for number in range(12)]


def with_pv(day, **changes):
    return replace(day, generation={"pv": replace(day.generation["pv"], **changes)})


def backtest(setup, days=DAYS):
    plan = plan_days(setup.planning, days)
    versions, control = revise_all_day(setup.planning, days, plan)
    return versions, control or control_days(setup, days, versions)


@pytest.mark.parametrize("planner", ["point", "stochastic"])
def test_revisions_cut_the_charges_and_raise_the_profit(planner):
    def settled(**revised):
        setup = setup_of(planner, "rolling", **CERC, **revised)
        versions, control = backtest(setup)
        rules = setup.planning.rules(DAYS)
        charges = rules.penalty(final_engagement(versions), control.grid).sum()
        return charges, (rules.price * control.grid).sum() - charges

    (charges, profit), (revised_charges, revised_profit) = settled(), settled(**REVISED)
    assert revised_charges < 0.85 * charges
    assert revised_profit > profit


@pytest.mark.parametrize("tender", [CERC, {"ratio": 0.4}], ids=["cerc", "paper"])
def test_a_revision_keeps_the_lead_time_and_the_ramps(tender):
    setup = setup_of("stochastic", "rolling", **tender, **REVISED)
    rules, storage = setup.planning.rules(DAYS), setup.planning.storage
    versions, control = backtest(setup)
    assert list(versions) == [0, 8, 11, 14]
    for before, hour in ((0, 8), (8, 11), (11, 14)):
        old, new = versions[before].engagement, versions[hour].engagement
        np.testing.assert_array_equal(new[:, : hour + 1], old[:, : hour + 1])
        assert (new[:, hour + 1] != old[:, hour + 1]).all()
        assert (np.abs(np.diff(new)) <= rules.ramp[1:] + 1e-6).all()
        assert ((rules.engagement_min - 1e-6 <= new) & (new <= 1 + 1e-6)).all()
    assert_physical(
        rules, storage, np.array([day.generation["pv"].output for day in DAYS]), control
    )
    assert (control.grid <= rules.ceiling(final_engagement(versions)) + 1e-6).all()
    np.testing.assert_array_equal(control_days(setup, DAYS, versions).grid, control.grid)


@pytest.mark.parametrize("controller", ["oracle", "rolling"])
@pytest.mark.parametrize("altered", ["pv", "weather", "filled"])
def test_later_pv_and_later_forecasts_change_no_earlier_revision(controller, altered):
    setup = setup_of("stochastic", controller, **CERC, **REVISED)
    days = [with_pv(day, revised=cloudy(7, 3, periods=24)) for day in DAYS[:3]]
    changes = {
        "pv": lambda pv: {"output": pv.output * np.where(np.arange(24) < 11, 1, 0.3)},
        "weather": lambda pv: {"revised": pv.revised * [[1], [1], [0.3]]},
        "filled": lambda pv: {"is_filled": np.arange(24) == 13},
    }
    others = [with_pv(day, **changes[altered](day.generation["pv"])) for day in days]

    def engaged_kw(some):
        [batch] = pack({setup: some}, 1)
        return np.array(pl.DataFrame(solve_batch(batch))["engagement_kw"].to_list())

    first, second = engaged_kw(days), engaged_kw(others)
    np.testing.assert_array_equal(first[:, :15], second[:, :15])
    assert (first[:, 15] != second[:, 15]).all()
    assert solve_key(setup, days[0]) != solve_key(setup, others[0])


def test_a_revised_day_does_not_depend_on_its_batch():
    setup = setup_of("stochastic", "rolling", **CERC, **REVISED)
    together, alone = (final_engagement(backtest(setup, days)[0])[-1] for days in (DAYS, DAYS[-1:]))
    np.testing.assert_array_equal(together, alone)


def test_a_revision_engages_the_charge_that_the_battery_really_holds():
    """After sunset 0.4 is left above the floor. It gives 0.38, and the peak pays most for it."""
    planning = setup_of(
        "point", ratio=1, preset="cerc-dsm-2024", peak_windows=("20:00-21:00",), **REVISED
    ).planning
    planning = replace(
        planning, tender=planning.tender.model_copy(update={"peak_bonus_eur_per_mwh": 50})
    )
    _, plan = revise_days(planning, DAYS[:1], Slot(0, 18, 19), np.zeros((1, 24)), np.array([0.5]))
    assert plan.engagement[0, 20] == pytest.approx(0.38, abs=0.05)
    assert plan.profit[0] == pytest.approx(0.38 * 150, rel=1e-4)


def test_a_day_that_cannot_be_planned_again_keeps_its_engagement():
    """A withdrawal of 0.2 is fixed for the next hour, and only the empty battery can take it."""
    limits = {"engagement_min": -0.3, "production_min": -0.3, "peak_windows": ()}
    planning, engagement = setup_of("point", **limits).planning, np.full((2, 24), -0.2)
    soc = np.array([planning.storage.soc_max, planning.storage.soc_min])
    engagement[:, 11:] = -0.1
    planning = replace(planning, tender=planning.tender.model_copy(update={"ramp": 1.0}))
    _, plan = revise_days(planning, DAYS[:2], Slot(0, 10, 11), engagement, soc)
    np.testing.assert_array_equal(plan.engagement[0], engagement[0])
    assert np.isnan(plan.profit[0]) and plan.engagement[1, 12] > 0


def test_revision_times_follow_the_clock_when_it_changes():
    tender = Tender(period_minutes=60, revision_times=("02:00", "09:00"), revision_lead_minutes=61)
    assert slots(tender, 60 * SPRING_HOURS) == [Slot(0, 2, 4), Slot(1, 8, 10)]
    autumn = np.insert(np.arange(24), 2, 2)
    assert slots(tender, 60 * autumn) == [Slot(0, 2, 4), Slot(1, 10, 12)]


def test_scenarios_are_moved_as_the_gaussian_that_they_are_taken_for():
    random, hours, now = np.random.default_rng(0), 0.5, 6
    pv, size = random.uniform(0, 1, (1, 3, 10)), random.uniform(0.05, 0.3, (1, 10))
    measured = random.uniform(0, 1, (1, now))
    measured[0, 4] = np.nan
    read = [0, 1, 2, 3, 5]
    lags = np.abs(np.subtract.outer(np.arange(10), np.arange(10)))
    covariance = np.exp(-hours * lags / intraday.PERSISTENCE_H) * np.outer(size, size)
    noise = np.diag(intraday.PASSING * size[0, read] ** 2 + intraday.NOISE**2)
    weights = np.linalg.solve(covariance[np.ix_(read, read)] + noise, covariance[read, now:])
    expected = pv[0, :, now:] + (measured[0, read] - pv[0][:, read]) @ weights
    np.testing.assert_allclose(intraday.conditioned(pv, size, measured, hours)[0], expected)


def test_thinning_keeps_each_period_s_quantiles():
    pv = np.array([[[1, 40], [2, 10], [3, 20], [4, 30]]], dtype=float)
    few, probability = intraday.thinned(pv, np.array([[0.1, 0.2, 0.3, 0.4]]), 2)
    # A quarter and three quarters of the probability lie below 2 and 4, and below 20 and 30.
    assert few.tolist() == [[[2, 20], [4, 30]]]
    assert probability.tolist() == [[0.5, 0.5]]
