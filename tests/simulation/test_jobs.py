"""Days go into batches, and come back as rows, whatever the number of workers."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from capfirm.core.errors import InputError
from capfirm.settings.plant import Plant
from capfirm.settings.tender import Tender
from capfirm.simulation.batching import STEPS_A_BATCH, pack
from capfirm.simulation.days import Day, Generation
from capfirm.simulation.jobs import plan_days, solve_batch, solve_key
from capfirm.simulation.setups import Planning, Setup
from tests.dispatch.days import cloudy, storage_of

HOURS = np.arange(24)
SPRING_HOURS = np.delete(HOURS, 2)


def day_of(number, hours=HOURS):
    when = date(2021, 3, 20) + timedelta(number)
    pv, forecast, *scenarios = cloudy(number, 5, periods=24)[:, hours]
    start = np.datetime64(when, "us") + np.arange(len(hours)).astype("m8[h]")
    generation = {"pv": Generation(pv, forecast, np.array(scenarios))}
    return Day(when, start, 60 * hours, generation, np.full(3, 1 / 3))


def setup_of(planner, controller="oracle", steps=1, ratio=0.5, **tender):
    tender = Tender(period_minutes=60, **tender)
    plant = Plant(ratio, duration_h=1, pv_oversizing=1, wind_oversizing=0, soc_initial=0.1)
    planning = Planning(planner, tender, storage_of(ratio), 100.0, plant, "auto", None)
    return Setup(planning, controller, steps, 1000.0)


def test_every_day_is_solved_once_and_alike_however_it_is_batched():
    days = [day_of(number, SPRING_HOURS if number == 8 else HOURS) for number in range(11)]
    missing = {
        setup_of("stochastic"): days,
        setup_of("stochastic", "rolling"): days,
        setup_of("point"): days[3:],
    }

    def rows(workers):
        tables = (pl.DataFrame(solve_batch(batch)) for batch in pack(missing, workers))
        return pl.concat(tables).drop("plan_seconds", "control_seconds").sort("solve_key")

    together = rows(1)
    keys = sorted(solve_key(setup, day) for setup, days in missing.items() for day in days)
    assert together["solve_key"].to_list() == keys
    assert together.equals(rows(5))


@pytest.mark.parametrize("workers", [1, 2, 16])
def test_one_case_keeps_every_worker_busy(workers):
    missing = {setup_of("stochastic", "rolling"): [day_of(number) for number in range(64)]}
    assert len(pack(missing, workers)) == workers


def test_a_replay_by_the_second_is_cut_to_fit_in_memory():
    missing = {setup_of("point", steps=3600): [day_of(number) for number in range(64)]}
    for batch in pack(missing, 1):
        assert sum(len(job.days) for job in batch.jobs) * 86_400 <= 2.2 * STEPS_A_BATCH


def test_a_day_too_short_to_charge_for_a_morning_peak_is_named():
    """An hour at 0.15 takes 0.166 from the grid: four hours at 0.05 give it, three do not."""
    planning = setup_of("point", peak_windows=("04:00-05:00",)).planning
    assert plan_days(planning, [day_of(0)]).engagement.shape == (1, 24)
    with pytest.raises(InputError, match=r"2021-03-28 .* 23 hours .*peak_production_min = 0\.15"):
        plan_days(planning, [day_of(8, SPRING_HOURS)])
