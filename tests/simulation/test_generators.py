"""A plant of two generators, under the planners and the controllers."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from capfirm.dispatch import intraday
from capfirm.simulation.batching import pack
from capfirm.simulation.days import Generation
from capfirm.simulation.jobs import solve_batch
from tests.dispatch.days import windy
from tests.simulation.test_jobs import day_of, setup_of

PV_DAYS = [day_of(number) for number in range(4)]


def with_wind(day):
    output, forecast, *scenarios = windy(day.date.day, 5, periods=24)
    wind = Generation(output, forecast, np.array(scenarios))
    return replace(day, generation={**day.generation, "wind": wind})


def solved(setup, days, **sizes):
    planning = replace(setup.planning, plant=replace(setup.planning.plant, **sizes))
    batches = pack({replace(setup, planning=planning): days}, 1)
    rows = pl.concat(pl.DataFrame(solve_batch(batch)) for batch in batches).sort("day")
    return {name: np.array(rows[name].to_list()) for name in rows.columns if name.endswith("_kw")}


@pytest.mark.parametrize("controller", ["oracle", "rolling"])
@pytest.mark.parametrize("planner", ["perfect", "stochastic"])
def test_wind_of_size_zero_gives_the_pv_study_s_dispatch(planner, controller):
    setup = setup_of(planner, controller)
    hybrid = solved(setup, [with_wind(day) for day in PV_DAYS], wind_oversizing=0)
    np.testing.assert_equal(hybrid, solved(setup, PV_DAYS))


def test_curtailment_is_shared_in_proportion_to_the_available_power():
    """At noon 1.2 of PV and 0.8 of wind meet a connection of 1. At night there is wind alone."""
    sun = Generation.known(np.where(np.arange(24) == 12, 0.6, 0))
    wind = Generation.known(np.where(np.arange(24) < 23, 0.8, 0))
    day = replace(PV_DAYS[0], generation={"pv": sun, "wind": wind})
    setup = setup_of("perfect", "oracle", ratio=0, preset="cerc-dsm-2024")
    steps = solved(setup, [day], pv_oversizing=2, wind_oversizing=1)
    np.testing.assert_allclose(steps["pv_used_kw"][0, [0, 12, 23]], [0, 600, 0], atol=0.01)
    np.testing.assert_allclose(steps["wind_used_kw"][0, [0, 12, 23]], [800, 400, 0], atol=0.01)
    np.testing.assert_allclose(steps["curtailed_kw"][0, [0, 12, 23]], [0, 1000, 0], atol=0.01)


def test_the_wind_s_error_persists_where_a_calm_was_forecast_and_stops_at_its_size():
    forecast, measured = np.array([[0.0, 0.0, 0.9]]), np.array([[0.4]])
    expected, _ = intraday.corrected("wind", 2.0, forecast, measured, hours=1.0)
    np.testing.assert_allclose(expected[0], [0.8, 0.8 * np.exp(-1 / 3), 2.0])


def test_a_calm_dawn_does_not_lower_the_sun_that_is_expected_at_noon():
    """Wind of 0.5 is forecast until 06:00, and none comes.

    The battery can serve the 2.4 that is due only because 3.0 of PV will refill it: 2.4 / 0.95².
    """
    hours = np.arange(24)
    sun = Generation.known(np.where((hours >= 9) & (hours < 13), 1.0, 0))
    wind = replace(Generation.known(np.where(hours < 6, 0.5, 0)), output=np.zeros(24))
    day = replace(PV_DAYS[0], generation={"pv": sun, "wind": wind})
    supply = [
        {"offtake": 0},
        {"hours": ["00:00-06:00"], "due": 0.4, "offtake": 0.4, "shortfall_multiple": 1.5},
    ]
    setup = setup_of("point", "rolling", ratio=4, preset="cerc-dsm-2024", supply=supply)
    storage = replace(setup.planning.storage, soc_midnight=3.0)
    setup = replace(setup, planning=replace(setup.planning, storage=storage))
    grid_kw = solved(setup, [day], pv_oversizing=0.75, wind_oversizing=1)["grid_kw"]
    np.testing.assert_allclose(grid_kw[0, :6], 400, atol=0.1)


@pytest.mark.parametrize(("is_damped", "share"), [(False, 0.08 / 0.1), (True, 0.08 / 0.7)])
def test_damping_keeps_a_dark_dawn_from_erasing_the_noon(is_damped, share):
    """At a size of 2 the dawn is 0.08 short, beside 0.08 + 0.02, or beside 0.08 + 0.02 + 0.6."""
    forecast, measured = np.array([[0.04, 0.8]]), np.array([[0.0]])
    expected, _ = intraday.corrected("pv", 2.0, forecast, measured, 6.0, is_damped=is_damped)
    assert expected[0, 1] == pytest.approx(1.6 * (1 - share / np.e))


def test_a_peak_obligation_and_its_entry_give_the_same_dispatch():
    keys = {"preset": "cerc-dsm-2024", "peak_windows": ["18:00-22:00"], "ratio": 2}
    keys |= {"revision_times": ["12:00"]}
    short = {"peak_obligation": 0.5, "peak_shortfall_multiple": 1.5}
    long = {"supply": [{"hours": "peak", "due": 0.5, "shortfall_multiple": 1.5}]}
    first, second = (setup_of("stochastic", "rolling", **keys, **form) for form in (short, long))
    np.testing.assert_equal(solved(first, PV_DAYS), solved(second, PV_DAYS))
